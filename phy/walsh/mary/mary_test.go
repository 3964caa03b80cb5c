package mary_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/walsh/mary"
)

func randomCode(n int) []complex64 {
	rng, code := rand.New(rand.NewPCG(1, 2)), make([]complex64, n)
	for i := range code {
		code[i] = complex(float32(1-2*rng.IntN(2)), 0)
	}
	return code
}

// Each detector must give the sent row the whole of the signal at any phase, and
// the differential ones must leave the other rows nothing.
func TestDetectorsFindEverySymbol(t *testing.T) {
	for _, size := range [][2]int{{16, 128}, {16, 256}, {32, 256}, {32, 512}, {64, 256}, {64, 512}} {
		m, n := size[0], size[1]
		code, phase := randomCode(n), dsp.Phasor(0.37)
		chips, products := make([]complex64, n), make([]complex64, n)
		y, z, metrics := make([]complex64, m), make([]complex64, m), make([]float32, m)
		for _, scheme := range []mary.Scheme{mary.DMary, mary.DDS, mary.Walsh} {
			modem, err := mary.New(scheme, m, n)
			if err != nil {
				t.Fatal(err)
			}
			for symbol := range m {
				check := func(detector string, rho float32) {
					if got, erased := mary.Decide(metrics, rho); got != symbol || erased {
						t.Fatalf("scheme %d, %v, %s: %d came back as %d, erased %v", scheme, size, detector, symbol, got, erased)
					}
				}
				modem.Modulate(chips, symbol, code, 1)
				dsp.Rotate(chips, chips, 0.37, 0)
				modem.Despread(y, chips, code)
				if scheme != mary.DDS {
					modem.CorrelateWords(z, y)
					mary.Magnitudes(metrics, z)
					check("words", 0.49)
				}
				switch scheme {
				case mary.DMary:
					mary.Differentiate(products[:m], y, dsp.Scaled(phase, float32(n/m)))
					modem.CorrelateRows(z, products)
				case mary.DDS:
					mary.Differentiate(products, chips, phase)
					modem.Despread(y, products, code)
					modem.CorrelateRows(z, y)
				case mary.Walsh:
					continue
				}
				mary.RealParts(metrics, z)
				check("differential", 0.999)
			}
		}
	}
}

func TestSelectionKeepsTheLarger(t *testing.T) {
	products, metrics := []complex64{1, -3, 2i}, []float32{1, -3, 2}
	mary.SelectChips(products, []complex64{-2, 2, 1})
	mary.SelectSymbols(metrics, []float32{-2, 2, 1})
	if !slices.Equal(products, []complex64{-2, -3, 2i}) || !slices.Equal(metrics, []float32{1, 2, 2}) {
		t.Errorf("selected %v and %v", products, metrics)
	}
}

func ExampleDecide() {
	fmt.Println(mary.Decide([]float32{1, 10, 3, 8}, 0.1))
	fmt.Println(mary.Decide([]float32{1, 10, 3, 8}, 0.3))
	// Output:
	// 1 false
	// 1 true
}
