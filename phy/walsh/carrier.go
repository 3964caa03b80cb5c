package walsh

import (
	"math/bits"
	"slices"

	"github.com/skua-sdr/skua/internal/dsp"
)

// A carrier is a phase that is quadratic in time, in turns and symbols.
type carrier struct {
	middle      float64 // the time at which the phase is 0
	freq, drift float64
}

func (c carrier) freqAt(k float64) float64 { return c.freq + c.drift*(k-c.middle) }

func (c carrier) phaseAt(k float64) float64 {
	t := k - c.middle
	return (c.freq + c.drift*t/2) * t
}

// trackedCarrier is the carrier as the frequency loop found it.
func (b *burst) trackedCarrier() carrier {
	middle := float64(b.length-1) / 2
	return carrier{middle, b.carrier.At(middle), b.carrier.Slope()}
}

// The fit looks searchSigmas of the loop's error either way, in at most
// maxDriftSteps.
const (
	searchSigmas  = 4
	maxDriftSteps = 200
)

// A carrierFitter finds the carrier that keeps a whole burst in phase. The loop
// sees only the turn within each symbol, and is a hundred times coarser.
type carrierFitter struct {
	ffts                  [bits.UintSize]*dsp.FFT // by the logarithm of their length
	looks, step, spectrum []complex64
	peaks                 []float64
}

func (f *carrierFitter) fit(b *burst, weights []float32) carrier {
	n := float64(b.length)
	order := bits.Len(uint(3 * b.length))
	if f.ffts[order] == nil {
		f.ffts[order] = dsp.NewFFT(1 << order)
	}
	f.looks, f.spectrum, f.step = resize(f.looks, 1<<order), resize(f.spectrum, 1<<order), resize(f.step, b.length)
	clear(f.looks)

	c := b.trackedCarrier()
	reach := searchSigmas*b.carrier.Sigma(c.middle) + 2/n
	peak := func() (freq, magnitude float64) {
		f.ffts[order].Forward(f.spectrum, f.looks)
		return spectralPeak(f.spectrum, reach)
	}
	align := func() {
		for k, s := range b.symbols {
			f.looks[k] = dsp.Scaled(dsp.Times(s.look, dsp.Phasor(s.phase-c.phaseAt(float64(k)))), weights[k])
		}
	}

	// Half a step of drift turns the ends of the burst by an eighth of a turn.
	step := carrier{middle: c.middle, drift: 2 / (n * n)}
	steps := min(int(searchSigmas*b.carrier.SlopeSigma()/step.drift)+2, maxDriftSteps)
	for k := range f.step {
		f.step[k] = dsp.Phasor(-step.phaseAt(float64(k)))
	}
	c.drift -= float64(steps) * step.drift
	align()
	f.peaks = f.peaks[:0]
	for range 2*steps + 1 {
		_, magnitude := peak()
		f.peaks = append(f.peaks, magnitude)
		dsp.Mul(f.looks[:b.length], f.looks, f.step)
	}
	best := max(1, min(slices.Index(f.peaks, slices.Max(f.peaks)), len(f.peaks)-2))
	c.drift += (float64(best) + dsp.Vertex(f.peaks[best-1], f.peaks[best], f.peaks[best+1])) * step.drift

	align()
	freq, _ := peak()
	c.freq += freq
	return c
}

// resize returns n elements of any value, in x's storage if they fit.
func resize[T any](x []T, n int) []T { return slices.Grow(x[:0], n)[:n] }
