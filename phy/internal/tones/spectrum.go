package tones

import (
	"math"

	"github.com/skua-sdr/skua/internal/dsp"
)

// A Spectrum measures the power spectra of frames under a Hann window, so frames
// should overlap by half.
type Spectrum struct {
	fft             *dsp.FFT
	window, scratch []complex64
}

// NewSpectrum returns one for frames of n samples, a power of two.
func NewSpectrum(n int) *Spectrum {
	s := &Spectrum{fft: dsp.NewFFT(n), window: make([]complex64, n), scratch: make([]complex64, n)}
	for i := range s.window {
		// Alternating signs move 0 Hz to the middle bin.
		rise := math.Sin(math.Pi * (float64(i) + 0.5) / float64(n))
		s.window[i] = complex(float32(rise*rise/float64(n))*float32(1-i%2*2), 0)
	}
	return s
}

// Power stores the bins around 0 Hz, which falls in dst[len(dst)/2].
func (s *Spectrum) Power(dst []float32, frame []complex64) {
	dsp.Mul(s.scratch, frame, s.window)
	s.fft.Forward(s.scratch, s.scratch)
	dsp.Power(dst, s.scratch[len(s.scratch)/2-len(dst)/2:])
}

// A Smoother averages neighbouring bins of a spectrum under a triangle.
type Smoother struct {
	taps  []float32
	pairs []complex64
}

// NewSmoother returns one whose triangle falls to zero so many bins either side.
func NewSmoother(halfWidth float64) *Smoother {
	reach := int(math.Ceil(halfWidth)) - 1
	s := &Smoother{taps: make([]float32, 2*reach+1)}
	for k := range s.taps {
		s.taps[k] = float32(1 - math.Abs(float64(k-reach))/halfWidth)
	}
	return s
}

// Smooth replaces power by its average, but for a constant factor. The bins at
// each end stand for those beyond.
func (s *Smoother) Smooth(power []float32) {
	// The two halves go through the complex filter side by side.
	half, reach, last := (len(power)+1)/2, len(s.taps)/2, len(power)-1
	s.pairs, _ = dsp.Extend(s.pairs[:0], half+2*reach)
	for i := range s.pairs {
		s.pairs[i] = complex(power[min(max(i-reach, 0), last)], power[min(max(half+i-reach, 0), last)])
	}
	dsp.FIR(s.pairs[:half], s.pairs, s.taps)
	for i, pair := range s.pairs[:half] {
		power[min(half+i, last)] = imag(pair)
	}
	for i, pair := range s.pairs[:half] {
		power[i] = real(pair)
	}
}
