// Package carrier estimates a burst's channel from evenly spaced looks at it. Time
// is counted in looks, and phase in turns.
package carrier

import (
	"math"
	"math/bits"
	"slices"

	"github.com/skua-sdr/skua/internal/dsp"
)

// A Track is a phase that is quadratic in time.
type Track struct {
	Middle      float64 // the time at which the phase is 0
	Freq, Drift float64
}

// FreqAt is the frequency at time k.
func (c Track) FreqAt(k float64) float64 { return c.Freq + c.Drift*(k-c.Middle) }

// PhaseAt is the phase at time k.
func (c Track) PhaseAt(k float64) float64 {
	t := k - c.Middle
	return (c.Freq + c.Drift*t/2) * t
}

// maxDriftSteps bounds the work of a fit.
const maxDriftSteps = 200

// A Fitter finds the track that keeps a whole burst in phase. It holds scratch space.
type Fitter struct {
	ffts                  [bits.UintSize]*dsp.FFT // by the logarithm of their length
	looks, step, spectrum []complex64
	peaks                 []float64
}

// Fit searches at least freqReach and driftReach either side of zero. Each look is
// to be weighted by the inverse of its variance.
func (f *Fitter) Fit(looks []complex64, freqReach, driftReach float64) Track {
	n := float64(len(looks))
	order := bits.Len(uint(3 * len(looks)))
	if f.ffts[order] == nil {
		f.ffts[order] = dsp.NewFFT(1 << order)
	}
	f.looks, f.spectrum, f.step = dsp.Resize(f.looks, 1<<order), dsp.Resize(f.spectrum, 1<<order), dsp.Resize(f.step, len(looks))
	clear(f.looks)
	peak := func() (freq, magnitude float64) {
		f.ffts[order].Forward(f.spectrum, f.looks)
		return dsp.SpectralPeak(f.spectrum, freqReach+2/n)
	}

	// Half a step of drift turns the ends of the burst by an eighth of a turn.
	step := Track{Middle: (n - 1) / 2, Drift: 2 / (n * n)}
	steps := int(math.Min(driftReach/step.Drift+2, maxDriftSteps))
	for k := range f.step {
		f.step[k] = dsp.Phasor(-step.PhaseAt(float64(k)))
	}
	c := Track{Middle: step.Middle, Drift: -float64(steps) * step.Drift}
	c.Remove(f.looks[:len(looks)], looks)
	f.peaks = f.peaks[:0]
	for range 2*steps + 1 {
		_, magnitude := peak()
		f.peaks = append(f.peaks, magnitude)
		dsp.Mul(f.looks[:len(looks)], f.looks, f.step)
	}
	best := max(1, min(slices.Index(f.peaks, slices.Max(f.peaks)), len(f.peaks)-2))
	c.Drift += (float64(best) + dsp.Vertex(f.peaks[best-1], f.peaks[best], f.peaks[best+1])) * step.Drift

	c.Remove(f.looks[:len(looks)], looks)
	c.Freq, _ = peak()
	return c
}

// Remove takes the track's phase out of looks.
func (c Track) Remove(dst, looks []complex64) {
	for k := range dst {
		dst[k] = dsp.Times(looks[k], dsp.Phasor(-c.PhaseAt(float64(k))))
	}
}
