package qam

import (
	"fmt"
	"math"
	"testing"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy"
	"github.com/skua-sdr/skua/phy/channel"
)

func bitsOf(label int) []byte {
	return []byte{byte(label & 1), byte(label >> 1 & 1), byte(label >> 2 & 1), byte(label >> 3 & 1), byte(label >> 4 & 1)}
}

func TestThePapersLabelling(t *testing.T) {
	d := float32(1 / math.Sqrt(10))
	if got := QAM16.Map([]byte{1, 0, 1, 1}); dsp.Abs(got-complex(-3*d, 3*d)) > 1e-6 {
		t.Errorf("1011 is %v, want (-3d, 3d)", got)
	}
}

func TestSoftValuesAgreeWithEnumeration(t *testing.T) {
	random := channel.NewNoise(1)
	for _, c := range []Constellation{BPSK, QPSK, QAM16, QAM32} {
		for range 50 {
			draw := make([]complex64, 4)
			random.Add(draw, 1)
			look, priors := Look{draw[0], 4}, dsp.Floats(draw[1:])
			var energy, total float64
			var mean complex128
			best := [QAM32][2]float64{}
			for label := range 1 << c {
				bits := bitsOf(label)
				symbol := c.Map(bits)
				p := math.Exp(-float64(look.Weight * dsp.Norm(look.Value-symbol)))
				for b := range c {
					p *= math.Exp(float64(priors[b]) * float64(bits[b]))
				}
				for b := range c {
					best[b][bits[b]] = max(best[b][bits[b]], p)
				}
				energy, total, mean = energy+float64(dsp.Norm(symbol))/float64(int(1)<<c), total+p, mean+complex(p, 0)*complex128(symbol)
				if float64(dsp.Abs(symbol)) > c.Peak()+1e-6 {
					t.Fatalf("%d bits: %v is over the peak", c, symbol)
				}
			}
			if got := c.Believe(look, priors).Mean; math.Abs(energy-1) > 1e-6 || dsp.Abs(got-complex64(mean/complex(total, 0))) > 1e-3 {
				t.Errorf("%d bits: energy %g and mean %v, want 1 and %v", c, energy, got, mean/complex(total, 0))
			}
			var ratios [QAM32]float32
			c.Ratios(ratios[:], look, priors)
			for b := range c {
				if want := math.Log(best[b][1]/best[b][0]) - float64(priors[b]); math.Abs(float64(ratios[b])-want) > 1e-3 {
					t.Errorf("%d bits: ratio %d is %g, want %g", c, b, ratios[b], want)
				}
			}
		}
	}
}

// Each bit comes from the branch that is surer of it.
func ExampleConstellation_Combine() {
	ratios := make([]float32, QPSK.Bits())
	QPSK.Combine(ratios, phy.BitLLR, []Look{{Value: 0.7 + 0.1i, Weight: 1}, {Value: -0.1 - 0.7i, Weight: 1}})
	fmt.Printf("%.1f\n", ratios)
	// Output: [-2.0 2.0]
}
