package frontend

import (
	"math"

	"github.com/skua-sdr/skua/internal/dsp"
)

// A Shifter moves a stream in frequency.
type Shifter struct {
	rate        float64
	phase, step float64 // turns, and turns a sample
}

// NewShifter returns a stage that moves everything up by shift Hz.
func NewShifter(rate, shift float64) *Shifter { return &Shifter{rate: rate, step: shift / rate} }

// SetShift changes the shift from the next sample on, with no jump in phase.
func (s *Shifter) SetShift(shift float64) { s.step = shift / s.rate }

// Process implements [Stage].
func (s *Shifter) Process(dst, src []complex64) []complex64 {
	if s.step == 0 && s.phase == 0 {
		return append(dst, src...)
	}
	dst, out := dsp.Extend(dst, len(src))
	dsp.Rotate(out, src, s.phase, s.step)
	s.phase = math.Mod(s.phase+s.step*float64(len(src)), 1)
	return dst
}

// Flush implements [Stage].
func (*Shifter) Flush(dst []complex64) []complex64 { return dst }
