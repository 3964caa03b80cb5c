package coop

import (
	"math"
	"sync"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/internal/shaping"
)

const (
	rolloff       = 0.35
	symbolSamples = shaping.Samples
	pulseReach    = 8 // symbols either side of the centre
	pulseLead     = pulseReach * symbolSamples

	// curvature is minus the second derivative of the matched pulse at its peak, for
	// time in symbols.
	curvature = math.Pi*math.Pi/3 + rolloff*rolloff*(math.Pi*math.Pi-8)

	phaseBits = 8
)

var pulse = shaping.New(rolloff, pulseReach, 1)

// filters move between symbols and samples at any timing.
type filters struct {
	sent, matched *dsp.Polyphase
	slope         *dsp.Polyphase // the matched output's derivative, for time in symbols
}

var shape = sync.OnceValue(func() *filters {
	matched := func(t float64) float64 { return dsp.RootRaisedCosine(t/symbolSamples, rolloff) / symbolSamples }
	const dt = 1e-3
	return &filters{
		sent:    dsp.NewPolyphase(2*pulseReach, phaseBits, pulse.At),
		matched: dsp.NewPolyphase(2*pulseLead, phaseBits, matched),
		slope: dsp.NewPolyphase(2*pulseLead, phaseBits, func(t float64) float64 {
			return symbolSamples * (matched(t+dt) - matched(t-dt)) / (2 * dt)
		}),
	}
})

// sample sets dst[i] to the filtered value of src at start + i·step.
func sample(dst []complex64, filter *dsp.Polyphase, src []complex64, start, step float64) {
	const unit = 1 << dsp.PositionBits
	filter.Interpolate(dst, src, uint64((start-float64(filter.Lead()))*unit), uint64(math.Round(step*unit)))
}

// symbolPad zeros on either side of a run of symbols let its pulses be drawn whole.
const symbolPad = 2*pulseReach + 2

// appendPulses appends the burst for a run of symbols, padded by symbolPad.
func appendPulses(dst, padded []complex64) []complex64 {
	dst, burst := dsp.Extend(dst, (len(padded)-2*symbolPad)*symbolSamples+2*pulseLead)
	sample(burst, shape().sent, padded, symbolPad-pulseReach, 1.0/symbolSamples)
	return dst
}
