package frontend

import "github.com/skua-sdr/skua/internal/dsp"

// headroom keeps the ripple of resampling, and rounding, clear of full scale.
const headroom = 0.95

// A Leveller scales a burst to fill a converter without clipping it.
type Leveller struct{ gain float32 }

// NewLeveller returns a stage for a signal whose I and Q stay within ±peak.
func NewLeveller(peak float64) Leveller { return Leveller{float32(headroom / peak)} }

// Process implements [Stage].
func (l Leveller) Process(dst, src []complex64) []complex64 {
	dst, out := dsp.Extend(dst, len(src))
	dsp.Affine(out, src, l.gain, 0)
	return dst
}

// Flush implements [Stage].
func (Leveller) Flush(dst []complex64) []complex64 { return dst }
