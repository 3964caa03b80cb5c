package live

import "github.com/skua-sdr/skua/internal/dsp"

const (
	levelWindow = 0.2 // seconds judged together

	clipLevel = 0.99 // only the last code at each end is beyond it
	clipShare = 1e-3 // of a window's samples; fewer are impulses

	// Noise of half a step on each of I and Q is the least that dithers the
	// converter. Under that, weak signals are rounded away.
	weakPower = 2 * (0.5 / 128) * (0.5 / 128)
)

// levels sums one window of samples.
type levels struct {
	samples, clipped       int
	sum                    complex128
	energy                 float64
	saidClipping, saidWeak bool
}

// watchLevels warns, once for each, of too much gain and of too little.
func (s *Stream) watchLevels(samples []complex64) {
	l := &s.levels
	l.samples += len(samples)
	l.sum += complex128(dsp.Sum(samples))
	l.energy += float64(dsp.Energy(samples))
	if !l.saidClipping && dsp.Peak(samples) > clipLevel {
		for _, x := range samples {
			if max(real(x), -real(x), imag(x), -imag(x)) > clipLevel {
				l.clipped++
			}
		}
	}
	n := float64(l.samples)
	if n < levelWindow*s.options.Rate {
		return
	}
	power := l.energy/n - float64(dsp.Norm(complex64(l.sum/complex(n, 0))))
	switch silence := s.silence.Swap(false); {
	case float64(l.clipped) > clipShare*n:
		l.saidClipping = true
		s.Warnf("%.1f%% of samples are clipping: %s", 100*float64(l.clipped)/n, s.options.Quieter)
	case power < weakPower && !silence && !l.saidWeak:
		l.saidWeak = true
		s.Warnf("the level is too weak for the converter, under one step, so faint packets are lost: %s", s.options.Louder)
	}
	l.samples, l.clipped, l.sum, l.energy = 0, 0, 0, 0
}
