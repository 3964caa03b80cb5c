// Package shaping is the pulse that the linear waveforms send, at two samples a symbol.
package shaping

import (
	"sync"

	"github.com/skua-sdr/skua/internal/dsp"
)

// Samples is how many a symbol, or a chip, takes.
const Samples = 2

// A Pulse is a root-raised cosine under a Kaiser window, which keeps the spectrum's
// skirts down. It is safe for concurrent use.
type Pulse struct {
	// Taps has the pulse at each sample, with its centre in the middle.
	Taps []float32

	// Peak returns the most that unit symbols can add up to.
	Peak func() float64

	rolloff, reach, beta float64
}

// New returns the pulse that ends so many symbols either side of its centre.
func New(rolloff float64, reach int, beta float64) *Pulse {
	p := &Pulse{rolloff: rolloff, reach: float64(reach), beta: beta}
	for i := -reach * Samples; i <= reach*Samples; i++ {
		p.Taps = append(p.Taps, float32(p.At(float64(i)/Samples)))
	}
	p.Peak = sync.OnceValue(func() float64 { return dsp.PulsePeak(p.At, reach) })
	return p
}

// At returns the pulse t symbols from its centre.
func (p *Pulse) At(t float64) float64 {
	return dsp.RootRaisedCosine(t, p.rolloff) * dsp.Kaiser(t/p.reach, p.beta)
}

// Append appends a burst of so many symbols, with both tails of their pulses. It calls
// fill once, which is to put each run of them in its place.
func (p *Pulse) Append(dst []complex64, symbols int, fill func(put func(at int, run []complex64))) []complex64 {
	// The symbols are laid out as impulses, with room for the filter to run in place.
	tails := len(p.Taps) - 1
	dst, burst := dsp.Extend(dst, symbols*Samples+2*tails)
	clear(burst)
	fill(func(at int, run []complex64) {
		impulses := burst[tails+at*Samples:][:len(run)*Samples]
		for i, symbol := range run {
			impulses[i*Samples] = symbol
		}
	})
	dsp.FIR(burst[:len(burst)-tails], burst, p.Taps)
	return dst[:len(dst)-tails]
}
