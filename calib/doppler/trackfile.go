package doppler

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/skua-sdr/skua/internal/quantity"
	"github.com/skua-sdr/skua/internal/textio"
)

const (
	maxPoints = 1 << 22

	// maxShift is in Hz. A larger value in a file is a radio frequency.
	maxShift = 10e6
)

// ReadTrack reads a Doppler file as gr-satellites does: on each line a time in
// seconds and a shift in Hz. It also takes what people make of such files: any
// encoding and line ending, comments, a header, commas, semicolons, decimal commas
// and ISO 8601 times. Radio frequencies in place of shifts are taken relative to
// freq, which may be 0 if it is unknown.
func ReadTrack(r io.Reader, freq float64) (Track, error) {
	var track Track
	columns := layout{time: 0, shift: 1, count: 2, unit: 1}
	for line, err := range textio.Lines(r) {
		if err != nil {
			return nil, err
		}
		text := strings.TrimSpace(line.Text)
		if strings.Trim(text, ",;\"' \t") == "" {
			continue
		}
		if comment := text[0] == '#'; comment || len(track) == 0 && !columns.isRow(text) {
			if len(track) == 0 {
				columns.readHeader(strings.TrimLeft(text, "# "), comment)
			}
			continue
		}
		text, _, _ = strings.Cut(text, "#")
		p, err := columns.readPoint(text)
		if err == nil {
			p.Offset, err = relative(p.Offset, freq)
		}
		switch {
		case err != nil:
			return nil, fmt.Errorf("line %d: %w", line.Number, err)
		case len(track) > 0 && p == track[len(track)-1]:
			continue
		case len(track) > 0 && p.Time <= track[len(track)-1].Time:
			return nil, fmt.Errorf("line %d: the time does not rise: sort the rows, and keep all the digits of each time", line.Number)
		case len(track) == maxPoints:
			return nil, fmt.Errorf("there are over %d rows, which is the limit: take longer steps", maxPoints)
		}
		track = append(track, p)
	}
	if len(track) == 0 {
		return nil, errors.New("there are no rows: each needs a time in seconds and a shift in Hz")
	}
	return track, nil
}

func relative(value, freq float64) (float64, error) {
	switch {
	case math.Abs(value) <= maxShift:
		return value, nil
	case freq == 0:
		return 0, fmt.Errorf("%s is a radio frequency and not a shift: give --freq to measure it from", quantity.Format(value, "Hz"))
	case math.Abs(value-freq) > maxShift:
		return 0, fmt.Errorf("%s is neither a shift nor near the frequency, %s", quantity.Format(value, "Hz"), quantity.Format(freq, "Hz"))
	}
	return value - freq, nil
}

var (
	startsWithNumber = regexp.MustCompile(`^[\s"';,]*[-+−]?[.,]?\d`)
	timeHeading      = regexp.MustCompile(`(?i)time|utc|unix|epoch|date|^t\b|^t_|second`)
	shiftHeading     = regexp.MustCompile(`(?i)doppler|shift|offset`)
	freqHeading      = regexp.MustCompile(`(?i)freq|hz`)
	rateHeading      = regexp.MustCompile(`(?i)rate|drift|/s|hz_s`)
	unitHeading      = regexp.MustCompile(`(?i)[kmg]hz`)
	detachedUnit     = regexp.MustCompile(`\s+([(\[])`)

	groupedByCommas = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	groupedByPoints = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+,\d*$`)
)

// separators are tried in this order.
const separators = ";\t, "

// split returns the fields of a line, without the empty ones at its end.
func split(text string, separator rune) []string {
	fields := strings.Fields(text)
	if separator != ' ' {
		reader := csv.NewReader(strings.NewReader(text))
		reader.Comma, reader.LazyQuotes = separator, true
		fields, _ = reader.Read() // a line that is not CSV has no fields
	}
	for i, field := range fields {
		fields[i] = strings.Trim(strings.TrimSpace(field), `"'`)
	}
	for len(fields) > 0 && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	return fields
}

// A layout says which of a file's columns matter.
type layout struct {
	time, shift, count int
	unit               float64 // of the shift, in Hz
	mark               rune    // the decimal mark, once a number has had one
	separator          rune    // of the header, once there has been one
}

// isRow tells the first row from the titles above it. Under a header, a shift is
// enough, so that a row with a damaged time is not passed over.
func (l *layout) isRow(text string) bool {
	if startsWithNumber.MatchString(text) || l.separator == 0 {
		return startsWithNumber.MatchString(text)
	}
	fields := split(text, l.separator)
	return len(fields) > l.shift && startsWithNumber.MatchString(fields[l.shift])
}

// readHeader takes the layout from a line that names both columns. Where spaces
// part the names, or the line is a comment, it may be prose: then it must be two words.
func (l *layout) readHeader(text string, comment bool) {
	for _, separator := range separators {
		names := split(detachedUnit.ReplaceAllString(text, "$1"), separator)
		find := func(heading *regexp.Regexp) int {
			return slices.IndexFunc(names, func(name string) bool { return heading.MatchString(name) && !rateHeading.MatchString(name) })
		}
		when, shift := find(timeHeading), find(shiftHeading)
		if shift < 0 {
			shift = find(freqHeading)
		}
		if when < 0 || shift < 0 || when == shift || len(names) > 2 && (comment || separator == ' ') {
			continue
		}
		unit, _ := quantity.Parse("1" + unitHeading.FindString(names[shift])) // a multiple of Hz always parses
		*l = layout{time: when, shift: shift, count: len(names), unit: unit, separator: separator}
		return
	}
}

func (l *layout) readPoint(text string) (p Point, err error) {
	for _, separator := range separators {
		fields := split(text, separator)
		if len(fields) <= max(l.time, l.shift) || len(fields) > l.count {
			continue
		}
		var timeErr, shiftErr error
		if p.Time, timeErr = ParseTime(fields[l.time]); timeErr != nil {
			p.Time, timeErr = parseDecimal(fields[l.time], separator)
		}
		if p.Offset, shiftErr = parseDecimal(fields[l.shift], separator); timeErr == nil && shiftErr == nil {
			return Point{p.Time, p.Offset * l.unit}, l.checkMarks(fields[l.time], fields[l.shift])
		}
		if err == nil {
			err = cmp.Or(timeErr, shiftErr)
		}
	}
	if err == nil {
		err = fmt.Errorf("%.40q is not a time and a shift: write two columns, or name them in a header such as time,doppler_hz", text)
	}
	return p, err
}

// checkMarks refuses a file with both decimal marks, since one of them then groups
// thousands.
func (l *layout) checkMarks(fields ...string) error {
	for _, field := range fields {
		if strings.Count(field, ".")+strings.Count(field, ",") != 1 || strings.Contains(field, ":") {
			continue
		}
		mark := rune(field[strings.IndexAny(field, ".,")])
		if l.mark = cmp.Or(l.mark, mark); mark != l.mark {
			return fmt.Errorf("%q has another decimal mark than the numbers before it: save the file without grouping thousands", field)
		}
	}
	return nil
}

// parseDecimal reads a number with either decimal mark.
func parseDecimal(field string, separator rune) (float64, error) {
	text := strings.ReplaceAll(field, "−", "-")
	switch grouped := groupedByCommas.MatchString(text); {
	case grouped && (strings.Contains(text, ".") || strings.Count(text, ",") > 1):
		text = strings.ReplaceAll(text, ",", "")
	case grouped && separator != ';':
		return 0, fmt.Errorf("the comma in %q may mark thousands or decimals: save the file with decimal points and no grouping", field)
	case groupedByPoints.MatchString(text):
		text = strings.ReplaceAll(text, ".", "")
	}
	value, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if err != nil || !(math.Abs(value) < 1e12) {
		return 0, fmt.Errorf("%.40q is not a number of seconds or Hz", field)
	}
	return value, nil
}

// ParseTime reads a number of seconds, or an ISO 8601 time as Unix seconds. A time
// with no zone is UTC.
func ParseTime(text string) (float64, error) {
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(seconds) < 1e12 {
		return seconds, nil
	}
	spelt := strings.Replace(strings.TrimSuffix(strings.ToUpper(text), " UTC"), " ", "T", 1)
	for _, form := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006/01/02T15:04:05"} {
		if t, err := time.Parse(form, spelt); err == nil {
			return float64(t.UnixMicro()) / 1e6, nil
		}
	}
	return 0, fmt.Errorf("%.40q is not a time: write Unix seconds, or one like 2026-03-01T12:00:00Z", text)
}
