package golay

import (
	"math"
	"math/bits"

	"github.com/skua-sdr/skua/internal/dsp"
)

// A Decoder decodes log-likelihood ratios, positive for a 1, by weighing all 4096
// codewords. The zero value is ready. It holds scratch space, so each goroutine
// needs its own.
type Decoder struct {
	// Every bit of a codeword is a parity of its data, so one Walsh-Hadamard
	// transform correlates with them all. A codeword's complement is one too,
	// which leaves 2048 correlations, and those pack in pairs.
	spectrum [1 << (DataBits - 2)]complex64
	near     []Candidate
}

// A Candidate is a codeword, and how far its log-likelihood is below the best.
type Candidate struct {
	Word Word
	Loss float32
}

// columns says which of the low 11 data bits each bit of a codeword sums.
var columns = func() (table [Bits]uint16) {
	for i := range table {
		for b := range DataBits - 1 {
			table[i] |= uint16(Encode(1<<b).Bit(i)) << b
		}
	}
	return table
}()

// correlate returns twice the log-likelihood, less a constant, of the codeword of
// each data value under 2048. That of its complement is the negative.
func (d *Decoder) correlate(llr *Values) []float32 {
	clear(d.spectrum[:])
	for i, column := range columns {
		d.spectrum[column>>1] += complex(-llr[i], llr[i]*float32(2*int(column&1)-1))
	}
	dsp.WalshHadamard(d.spectrum[:])
	return dsp.Floats(d.spectrum[:])
}

// Likeliest returns the maximum-likelihood codeword. The ratios may have any scale.
func (d *Decoder) Likeliest(llr *Values) Word {
	hard := Harden(llr)
	codeword, errors := Correct(hard)
	// Any other codeword differs from this one in 7 bits, and so overrules at
	// least the weakest few of the decisions that this one keeps.
	var kept Values
	var cost float32
	for i, v := range llr {
		if kept[i] = max(v, -v); (codeword^hard)&position(i) != 0 {
			cost, kept[i] = cost+kept[i], math.MaxFloat32
		}
	}
	if errors == 0 || cost <= kept.sum(kept.smallest(2*MaxCorrections+1-errors)) {
		return codeword
	}
	d.near = d.List(d.near[:0], llr, 0)
	return d.near[0].Word
}

// List appends to dst the likeliest codeword, and then in no order the others
// whose loss is at most margin.
func (d *Decoder) List(dst []Candidate, llr *Values, margin float32) []Candidate {
	correlations := d.correlate(llr)
	first, best := len(dst), dsp.Peak(d.spectrum[:])
	floor := best - 2*margin
	add := func(word Word, correlation float32) {
		if dst = append(dst, Candidate{word, (best - correlation) / 2}); correlation == best {
			dst[first], dst[len(dst)-1] = dst[len(dst)-1], dst[first]
		}
	}
	for data, c := range correlations {
		if c >= floor {
			add(Encode(uint16(data)), c)
		}
		if -c >= floor {
			add(Encode(uint16(data))^wordMask, -c)
		}
	}
	if len(dst) == first { // the ratios were not numbers
		dst = append(dst, Candidate{})
	}
	return dst
}

// A Posterior is what true log-likelihood ratios say about a word.
type Posterior struct {
	Word        Word    // the likeliest codeword
	Probability float32 // that it was the one sent

	// Evidence is the log-likelihood of a codeword having been sent, over that of
	// random bits. It is at most 11·ln 2.
	Evidence float32
}

// Extrinsic stores in dst what the other bits of the word say about each bit, for
// iterating with a demapper.
func (d *Decoder) Extrinsic(dst, llr *Values) Posterior {
	const (
		margin = 9 // codewords further behind count for nothing
		unseen = 2e-5
	)
	d.near = d.List(d.near[:0], llr, margin)
	best := d.near[0].Word
	var against Values // weight of the codewords that differ from the best in each bit
	var total float32
	for _, c := range d.near {
		weight := dsp.ExpNegative(-c.Loss)
		total += weight
		for differing := c.Word ^ best; differing != 0; differing &= differing - 1 {
			against[Bits-1-bits.TrailingZeros32(uint32(differing))] += weight
		}
	}
	chance := 1.0 // of the best codeword, if the bits were independent
	for i, v := range llr {
		sign := float32(2*int(best.Bit(i)) - 1)
		belief := float32(math.Log(float64((total - against[i]) / max(against[i], unseen))))
		if against[i] == 0 {
			belief = max(belief, sign*v) // a bound, which must not count against the bit
		}
		dst[i] = sign*belief - v
		chance /= 1 + math.Exp(float64(-sign*v))
	}
	return Posterior{best, 1 / total, float32(math.Log(chance*float64(total)) + ParityBits*math.Ln2)}
}
