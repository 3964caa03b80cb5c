// Package tones holds what the frequency-shift waveforms share: the modulator,
// the running spectrum that finds a signal, and the zoom onto it.
//
// Positions are in samples of the stream, and frequencies in turns a sample.
package tones

import (
	"math"

	"github.com/skua-sdr/skua/internal/dsp"
)

// Ramp is how many symbols a burst takes to rise, and again to fall.
const Ramp = 1

// Samples is the length of a burst of so many symbols, with its ramps.
func Samples(symbols int, symbolSamples float64) int {
	return int(math.Ceil(float64(symbols+2*Ramp) * symbolSamples))
}

// Modulate appends a burst of continuous phase. Symbol value v is the tone at
// lowest + v·spacing. The first and last tones are held through raised-cosine ramps.
func Modulate(dst []complex64, symbols []byte, symbolSamples, lowest, spacing float64) []complex64 {
	dst, burst := dsp.Extend(dst, Samples(len(symbols), symbolSamples))
	total := len(symbols) + 2*Ramp
	var phase float64 // turns, where symbol k begins
	for k := range total {
		frequency := lowest + spacing*float64(symbols[min(max(k-Ramp, 0), len(symbols)-1)])
		begins := float64(k) * symbolSamples
		from := int(math.Ceil(begins))
		part := burst[from:int(math.Ceil(float64(k+1)*symbolSamples))]
		for n := range part {
			part[n] = 1
			if k < Ramp || k >= total-Ramp {
				t := float64(from+n) / symbolSamples
				rise := math.Sin(math.Pi / 2 * min(t, float64(total)-t) / Ramp)
				part[n] = complex(float32(rise*rise), 0)
			}
		}
		dsp.Rotate(part, part, phase+frequency*(float64(from)-begins), frequency)
		phase = math.Mod(phase+frequency*symbolSamples, 1)
	}
	return dst
}
