package codedmod

import (
	"bytes"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"testing"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/channel"
	"github.com/skua-sdr/skua/phy/qam"
)

// freeDistance searches all pairs of paths that part and meet again.
func freeDistance(c *code, distance func(a, b int) float64) float64 {
	type pair struct{ a, b int }
	best, reached, open := math.Inf(1), map[pair]float64{}, map[pair]float64{}
	extend := func(from pair, so float64) {
		for x := range c.Inputs() {
			for y := range c.Inputs() {
				a, labelA := c.Step(from.a, x)
				b, labelB := c.Step(from.b, y)
				d := so + distance(labelA, labelB)
				switch old, seen := reached[pair{a, b}]; {
				case from.a == from.b && x == y, d >= best:
				case a == b:
					best = d
				case !seen || d < old-1e-6:
					reached[pair{a, b}], open[pair{a, b}] = d, d
				}
			}
		}
	}
	for state := range c.States() {
		extend(pair{state, state}, 0)
	}
	for len(open) > 0 {
		for p, d := range open {
			delete(open, p)
			extend(p, d)
		}
	}
	return best
}

func TestFreeDistances(t *testing.T) {
	for s, want := range map[Scheme]float64{
		{TCM, 2, 8}: 4.586, {TCM, 2, 64}: 6.343, {TCM, 3, 8}: 1.2, {TCM, 3, 64}: 2.8,
		{BICM, 2, 8}: 4, {BICM, 2, 64}: 7, {BICM, 3, 8}: 4, {BICM, 3, 64}: 6,
	} {
		points := s.Constellation()
		got := freeDistance(s.code(), func(a, b int) float64 {
			if s.Kind == BICM {
				return float64(bits.OnesCount(uint(a ^ b)))
			}
			return float64(dsp.Norm(points[a] - points[b]))
		})
		if math.Abs(got-want) > 1e-3 || s.code().States() != s.States {
			t.Errorf("%v: %d states and a free distance of %.3f, want %d and %g", s, s.code().States(), got, s.States, want)
		}
	}
}

func TestGrayNeighboursDifferInOneBit(t *testing.T) {
	for width, nearest := range map[int]float32{2: 2, 3: 0.586, 4: 0.4} {
		for a, p := range gray[width] {
			for b, q := range gray[width][:a] {
				if dsp.Norm(p-q) < 1.01*nearest && bits.OnesCount(uint(a^b)) != 1 {
					t.Errorf("labels %b and %b are neighbours", a, b)
				}
			}
		}
	}
}

// lost counts the codewords of 20 that fail in white noise at an Es/N0 in dB.
func lost(s Scheme, symbols int, esN0 float64) (count int) {
	codec, rng, noise := NewCodec(s, symbols), rand.New(rand.NewPCG(1, 1)), channel.NewNoise(1)
	sent, got := make([]byte, codec.Inputs()), make([]byte, codec.Inputs())
	word, looks := make([]complex64, symbols), make([]qam.Look, symbols)
	weight := math.Pow(10, esN0/10)
	for range 20 {
		for i := range sent {
			sent[i] = byte(rng.IntN(1 << s.Bits))
		}
		codec.Encode(word, sent)
		noise.Add(word, 1/weight)
		for i, value := range word {
			looks[i] = qam.Look{Value: value, Weight: float32(weight)}
		}
		if codec.Decode(got, looks); !bytes.Equal(got, sent) {
			count++
		}
	}
	return count
}

func TestEveryCodeWorksWhereUncodedFails(t *testing.T) {
	for _, s := range Schemes() {
		for _, s.States = range []int{8, 64} {
			esN0 := map[int]float64{2: 10, 3: 13.7}[s.Bits]
			if s.Kind == BICMID && s.States == 64 {
				esN0 += 1.5 // a strong code starts the iteration late
			}
			switch n := lost(s, LongInterleaver/2, esN0); {
			case s.Kind == Uncoded && n < 5, s.Kind != Uncoded && n > 3:
				t.Errorf("%v with %d states lost %d of 20", s, s.States, n)
			}
			if n := lost(s, ShortInterleaver+1, 40); n > 0 {
				t.Errorf("%v with %d states lost %d of 20 with no noise", s, s.States, n)
			}
		}
	}
}

func TestIteratingGainsWithTheLongInterleaver(t *testing.T) {
	tcm := lost(Scheme{Kind: TCM, Bits: 2}, LongInterleaver, 7.3)
	ttcm, iterated := lost(Scheme{Kind: TTCM, Bits: 2}, LongInterleaver, 7.3), lost(Scheme{Kind: BICMID, Bits: 2}, LongInterleaver, 7.8)
	if tcm < 7 || ttcm > 3 || iterated > 4 {
		t.Errorf("of 20, TCM lost %d, TTCM %d and BICM-ID %d", tcm, ttcm, iterated)
	}
}

// The code mends a symbol that arrived upside down.
func Example() {
	scheme, _ := Parse("tcm-8psk")
	codec := NewCodec(scheme, 12)
	word := make([]complex64, 12)
	codec.Encode(word, []byte{3, 1, 0, 2, 2, 1, 3, 0, 1})

	looks := make([]qam.Look, len(word))
	for i, symbol := range word {
		looks[i] = qam.Look{Value: symbol, Weight: 10}
	}
	looks[4].Value *= -0.5
	inputs := make([]byte, codec.Inputs())
	codec.Decode(inputs, looks)
	fmt.Printf("%d\n", inputs)
	// Output: [3 1 0 2 2 1 3 0 1]
}
