// Package channel does to samples what the air and two cheap radios do.
//
// A [Path] carries one transmitter to one receiver: delay, clock error, echoes,
// fading and carrier offset. [Field] draws those for a burst. The receiver then
// sums its paths and adds [Noise], and [Quantise] stands for its converter.
//
// Everything random is seeded, and no result depends on where a stream is cut
// into blocks.
package channel

import (
	"math"
	"math/rand/v2"
)

// Field holds the ranges of the field channel, each either side of zero.
type Field struct {
	Offset float64 // Hz
	Drift  float64 // Hz/s
	Clock  float64 // ppm
}

// Draw returns one burst's impairments, each uniform in its range, with a delay
// of under one sample and any phase.
func (f Field) Draw(rng *rand.Rand) Impairments {
	within := func(limit float64) float64 { return limit * (2*rng.Float64() - 1) }
	return Impairments{
		Delay:  rng.Float64(),
		Phase:  within(math.Pi),
		Offset: within(f.Offset),
		Drift:  within(f.Drift),
		Clock:  within(f.Clock),
		Seed:   rng.Uint64(),
	}
}

// Energy returns Σ|x|².
func Energy(samples []complex64) float64 {
	var sumI, sumQ float64
	for _, x := range samples {
		i, q := float64(real(x)), float64(imag(x))
		sumI, sumQ = sumI+i*i, sumQ+q*q
	}
	return sumI + sumQ
}

// NoisePower returns N0, the noise variance of one complex sample, that puts a
// packet at the given Eb/N0 in dB. Eb counts everything: it is the [Energy] of
// the whole burst as sent, by all its transmitters, over its payload bits.
func NoisePower(burstEnergy float64, payloadBytes int, ebN0 float64) float64 {
	return burstEnergy / float64(8*payloadBytes) / fromDecibels(ebN0)
}

// Quantise adds a DC offset, then rounds I and Q as an RTL-SDR's converter
// does: to 256 levels from -1 to 1, clipping what lies beyond.
func Quantise(samples []complex64, dc complex64) {
	const half = 127.5
	level := func(v float32) float32 {
		code := min(max(int64(v*half+128), 0), 255)
		return (float32(code) - half) * (1 / half)
	}
	for n, x := range samples {
		samples[n] = complex(level(real(x)+real(dc)), level(imag(x)+imag(dc)))
	}
}

func fromDecibels(dB float64) float64 { return math.Pow(10, dB/10) }

// turn returns the unit phasor that many cycles round.
func turn(cycles float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * (cycles - math.Floor(cycles)))
	return complex(cos, sin)
}
