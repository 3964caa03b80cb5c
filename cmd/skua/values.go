package main

import (
	"strconv"
	"time"

	"github.com/skua-sdr/skua/internal/quantity"
)

// hertz is a flag that takes a frequency, rate or drift: (*hertz)(&f).
type hertz float64

func (h *hertz) Set(text string) error {
	value, err := quantity.Parse(text)
	*h = hertz(value)
	return err
}

func (h *hertz) String() string { return strconv.FormatFloat(float64(*h), 'f', -1, 64) }
func (*hertz) Type() string     { return "Hz" }

// span is a flag that takes a length of time: (*span)(&d).
type span time.Duration

func (s *span) Set(text string) error {
	value, err := quantity.ParseDuration(text)
	*s = span(value)
	return err
}

func (s *span) String() string {
	if *s == 0 {
		return "0"
	}
	return time.Duration(*s).String()
}

func (*span) Type() string { return "time" }
