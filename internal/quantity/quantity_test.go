package quantity

import (
	"math"
	"testing"
	"time"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]float64{
		"433.92M": 433.92e6, "433.92MHz": 433.92e6, "433.92 mhz": 433.92e6, "433.92e6": 433.92e6,
		"2400k": 2.4e6, "2.4MS/s": 2.4e6, "-2kHz/s": -2000, "1.2G": 1.2e9, "100Bd": 100,
	} {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("Parse(%q) = %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "M", "NaN", "inf", "433,92M", "1e999", "fast"} {
		if got, err := Parse(text); err == nil {
			t.Errorf("Parse(%q) = %v", text, got)
		}
	}
}

func TestParseDuration(t *testing.T) {
	for text, want := range map[string]time.Duration{"20ms": 20e6, "0": 0, "1.5": 15e8, "10 min": 6e11} {
		if got, err := ParseDuration(text); got != want || err != nil {
			t.Errorf("ParseDuration(%q) = %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "-1s", "NaN", "1e30", "soon"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("ParseDuration(%q) = %v", text, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("433.92MHz")
	f.Add("20ms")
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := ParseDuration(text); err == nil && d < 0 {
			t.Errorf("%q is %v", text, d)
		}
		if value, err := Parse(text); err == nil && math.Abs(value) < 1e15 {
			if back, err := Parse(Format(value, "Hz")); err != nil || math.Abs(back-value) > 1e-8*math.Abs(value) {
				t.Errorf("%v is written %q, which reads as %v, %v", value, Format(value, "Hz"), back, err)
			}
		}
	})
}
