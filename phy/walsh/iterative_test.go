package walsh

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/skua-sdr/skua/phy/internal/phytest"
)

// This is the floor under deep's sensitivity: its code alone, with ideal timing and phase.
func TestDeepCodeWithThePhaseKnown(t *testing.T) {
	const packets = 150
	for esN0, least := range map[float64]int{4.75: 120, 5: 135} {
		rng, amplitude, delivered := rand.New(rand.NewPCG(1, 1)), math.Sqrt(math.Pow(10, esN0/10)), 0
		for range packets {
			payload := phytest.Payload(rng, 64)
			symbols := iterativeBody{}.encode(payload)
			metrics := make([]float32, len(symbols)*rows)
			for i := range metrics {
				z := rng.NormFloat64() / math.Sqrt2
				if i%rows == int(symbols[i/rows]) {
					z += amplitude
				}
				metrics[i] = float32(2 * amplitude * z)
			}
			if _, ok := (iterativeBody{}).decode(metrics, len(payload), nil); ok {
				delivered++
			}
		}
		if t.Logf("Es/N0 %.2f dB: %d of %d", esN0, delivered, packets); delivered < least {
			t.Errorf("at %.2f dB, fewer than %d", esN0, least)
		}
	}
}
