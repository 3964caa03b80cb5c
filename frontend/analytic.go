package frontend

import (
	"math"

	"github.com/skua-sdr/skua/internal/dsp"
)

const (
	// analyticEdge is the lowest frequency whose mirror is fully removed, in Hz.
	analyticEdge = 100
	// maxHilbertHalf bounds the filter at rates far above audio.
	maxHilbertHalf = 1024
)

// An Analytic stage turns real audio into IQ, by removing the mirror image that
// a real signal has at negative frequencies.
type Analytic struct {
	hilbert []float32
	input   dsp.Backlog
}

// NewAnalytic returns a stage for audio at the given rate.
func NewAnalytic(rate float64) *Analytic {
	half := min(int(kaiserSpan*rate/(4*analyticEdge))+1, maxHilbertHalf)
	a := &Analytic{hilbert: make([]float32, 2*half+1), input: dsp.NewBacklog(half)}
	for k := 1; k <= half; k += 2 {
		tap := float32(2 / (math.Pi * float64(k)) * dsp.Kaiser(float64(k)/float64(half+1), kaiserBeta))
		a.hilbert[half-k], a.hilbert[half+k] = tap, -tap
	}
	return a
}

// Process implements [Stage].
func (a *Analytic) Process(dst, src []complex64) []complex64 {
	a.input.Append(src)
	start := a.input.Start()
	held := a.input.At(start, int(a.input.End()-start))
	dst, out := dsp.Extend(dst, max(0, len(held)-len(a.hilbert)+1))
	dsp.FIR(out, held, a.hilbert)
	for i, q := range out {
		out[i] = complex(real(held[i+len(a.hilbert)/2]), real(q))
	}
	a.input.Discard(start + int64(len(out)))
	return dst
}

// Flush implements [Stage].
func (a *Analytic) Flush(dst []complex64) []complex64 {
	a.input.Pad(len(a.hilbert) / 2)
	return a.Process(dst, nil)
}
