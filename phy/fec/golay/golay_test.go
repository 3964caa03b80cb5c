package golay

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"testing"
)

// noisy returns the true log-likelihood ratios of a random codeword in noise.
func noisy(rng *rand.Rand) (llr Values) {
	const sigma = 0.9
	sent := Encode(uint16(rng.Uint32()))
	for i := range llr {
		llr[i] = float32((float64(sent.Bit(i))*2 - 1 + sigma*rng.NormFloat64()) * 2 / (sigma * sigma))
	}
	return llr
}

func TestCorrectUndoesThreeErrors(t *testing.T) {
	if Encode(1) != 0xc75 || Encode(0x800)&0x7ff != 0x63a {
		t.Fatalf("the generator is wrong: %x, %x", Encode(1), Encode(0x800))
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for data := range uint16(1 << DataBits) {
		var pattern Word
		for range 3 {
			pattern ^= position(rng.IntN(Bits))
		}
		if got, errors := Correct(Encode(data) ^ pattern); got.Data() != data || errors != bits.OnesCount32(uint32(pattern)) {
			t.Fatalf("%03x with errors %06x gave %06x, %d", data, pattern, got, errors)
		}
	}
}

func TestSoftDecodersMatchExhaustiveSearch(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	var d Decoder
	for range 300 {
		llr := noisy(rng)
		var best Word
		var total, firstBitSet float64
		for data := range uint16(1 << DataBits) {
			word := Encode(data)
			weight := math.Exp(float64(llr.sum(word)))
			total, firstBitSet = total+weight, firstBitSet+weight*float64(word.Bit(0))
			if llr.sum(word) > llr.sum(best) {
				best = word
			}
		}
		var extrinsic, reliability Values
		for i, v := range llr {
			reliability[i] = max(v, -v)
		}
		posterior := d.Extrinsic(&extrinsic, &llr)
		chased, _ := Chase{K: Bits}.Decode(Harden(&llr), &reliability)
		if got := d.Likeliest(&llr); got != best || posterior.Word != best || chased != best {
			t.Fatalf("decoded %06x, %06x and %06x, want %06x", got, posterior.Word, chased, best)
		}
		if want := math.Exp(float64(llr.sum(best))) / total; math.Abs(float64(posterior.Probability)-want) > 0.01 {
			t.Errorf("probability %v, want %v", posterior.Probability, want)
		}
		if want := math.Log(firstBitSet / (total - firstBitSet)); math.Abs(want) < 5 && math.Abs(float64(extrinsic[0]+llr[0])-want) > 0.2 {
			t.Errorf("the first bit's ratio is %v, want %v", extrinsic[0]+llr[0], want)
		}
	}
}

func TestChaseCorrectsErasuresAndErrors(t *testing.T) {
	var reliability Values
	for i := range reliability {
		reliability[i] = 1
	}
	reliability[1], reliability[9], reliability[20] = 0.01, 0.01, 0.01
	reliability[3], reliability[4] = 0.5, 0.5
	sent := Encode(0x5a5)
	received := sent ^ position(1) ^ position(9) ^ position(20) ^ position(3) ^ position(4)
	if got, ok := (Chase{K: 3, C: 2}).Decode(received, &reliability); !ok || got != sent {
		t.Errorf("K=3 C=2 gave %06x, %v", got, ok)
	}
	if got, ok := (Chase{C: 2}).Decode(sent^7, &reliability); ok || got != sent^7 {
		t.Errorf("K=0 C=2 took three errors: %06x, %v", got, ok)
	}
}

// Five errors defeat hard decisions, but not soft ones if the wrong bits are weak.
func Example() {
	sent := Encode(0xabc)
	var llr Values
	for i := range llr {
		if llr[i] = float32(sent.Bit(i))*8 - 4; i < 5 {
			llr[i] *= -0.1
		}
	}
	hard, _ := Correct(Harden(&llr))
	fmt.Printf("hard right: %v, soft: %x\n", hard == sent, new(Decoder).Likeliest(&llr).Data())
	// Output: hard right: false, soft: abc
}

func BenchmarkExtrinsic(b *testing.B) {
	llr := noisy(rand.New(rand.NewPCG(3, 3)))
	var d Decoder
	var extrinsic Values
	for b.Loop() {
		d.Extrinsic(&extrinsic, &llr)
	}
}
