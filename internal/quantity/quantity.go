// Package quantity reads and writes numbers as radio users type them: 433.92M,
// 433.92MHz, 2400k, 2.4e6, 20ms.
package quantity

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// units may follow the multiplier, in any letter case. Longer ones come first.
var units = []string{"hz/s", "baud", "sps", "s/s", "hz", "bd"}

// Parse reads a frequency, rate or drift. A lower-case m means mega too, since
// nobody tunes in millihertz.
func Parse(text string) (float64, error) {
	number := strings.ToLower(strings.Join(strings.Fields(text), ""))
	for _, unit := range units {
		if rest, ok := strings.CutSuffix(number, unit); ok {
			number = rest
			break
		}
	}
	if last := len(number) - 1; last > 0 {
		// Scaling as text keeps 433.92M exact.
		if i := strings.IndexByte("kmg", number[last]); i >= 0 {
			number = number[:last] + "e" + strconv.Itoa(3*(i+1))
		}
	}
	value, err := strconv.ParseFloat(number, 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, fmt.Errorf("%q is not a quantity: write it like 433.92M, 2400k or 2.4e6", text)
	}
	return value, nil
}

// ParseDuration reads a length of time that is not negative. A bare number is
// seconds.
func ParseDuration(text string) (time.Duration, error) {
	spelled := strings.ToLower(strings.Join(strings.Fields(text), ""))
	if seconds, err := strconv.ParseFloat(spelled, 64); err == nil {
		spelled = strconv.FormatFloat(seconds, 'f', -1, 64) + "s"
	}
	d, err := time.ParseDuration(strings.Replace(spelled, "min", "m", 1))
	if err != nil || d < 0 {
		return 0, fmt.Errorf("%q is not a length of time: write it like 20ms, 1.5s or 10m", text)
	}
	return d, nil
}

// Format writes a value with the multiplier that suits it: "433.92 MHz".
func Format(value float64, unit string) string {
	prefix := ""
	for _, p := range []string{"k", "M", "G"} {
		if math.Abs(value) < 1000 {
			break
		}
		value, prefix = value/1000, p
	}
	return strings.TrimRightFunc(strconv.FormatFloat(value, 'g', 9, 64)+" "+prefix+unit, unicode.IsSpace)
}
