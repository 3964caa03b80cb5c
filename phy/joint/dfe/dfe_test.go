package dfe

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/channel"
	"github.com/skua-sdr/skua/phy/qam"
)

// system loads a detector with random, heavily overlapping columns of unequal length.
func system(d *Detector, symbols int, noise float32) []complex64 {
	rng, gaussian := rand.New(rand.NewPCG(1, 2)), channel.NewNoise(3)
	sent, columns, samples := make([]complex64, symbols), make([][]complex64, symbols), make([]complex64, 2*symbols+40)
	for i := range sent {
		sent[i], columns[i] = dsp.Phasor(float64(rng.IntN(4))/4), make([]complex64, 8+rng.IntN(32))
		gaussian.Add(columns[i], 1/float64(len(columns[i])))
		dsp.AddScaled(samples[2*i:][:len(columns[i])], columns[i], sent[i])
	}
	gaussian.Add(samples, float64(noise))
	d.Reset(samples, noise)
	for i, c := range columns {
		d.Add(2*i, c)
	}
	return sent
}

func TestLooksAreUnbiasedAndKnowTheirVariance(t *testing.T) {
	const symbols = 20000
	for name, doubt := range map[string]float32{"true feedback": 0, "no feedback": 1} {
		var d Detector
		sent := system(&d, symbols, 0.2)
		var gain complex64
		var misses float32
		d.Detect(func(i int, l qam.Look) (complex64, float32) {
			gain += dsp.TimesConj(l.Value, sent[i]) / symbols
			misses += dsp.Norm(l.Value-sent[i]) * l.Weight / symbols
			return dsp.Scaled(sent[i], 1-doubt), doubt
		})
		if dsp.Abs(gain-1) > 0.02 || math.Abs(float64(misses)-1) > 0.05 {
			t.Errorf("%s: a gain of %v, and %g times the stated variance", name, gain, misses)
		}
	}
}

func TestWithoutNoiseTheSymbolsComeBack(t *testing.T) {
	var d Detector
	sent := system(&d, 500, 1e-7)
	d.Detect(func(i int, l qam.Look) (complex64, float32) {
		if dsp.Abs(l.Value-sent[i]) > 0.01 {
			t.Errorf("symbol %d is %v, want %v", i, l.Value, sent[i])
		}
		return sent[i], 0
	})
}

// Two users send 1 and -1 on codes that are far from orthogonal.
func ExampleDetector() {
	var d Detector
	d.Reset([]complex64{0, 0, 0, 2}, 0.01)
	d.Add(0, []complex64{1, 1, 1, 1})
	d.Add(0, []complex64{1, 1, 1, -1})
	d.Detect(func(user int, look qam.Look) (complex64, float32) {
		fmt.Printf("user %d: %.1f\n", user+1, real(look.Value))
		return complex(float32(math.Copysign(1, float64(real(look.Value)))), 0), 0
	})
	// Output:
	// user 2: -1.0
	// user 1: 1.0
}
