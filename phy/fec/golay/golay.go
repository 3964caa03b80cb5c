// Package golay implements the Golay(23,12) code, with three decoders: minimum
// distance ([Correct]), Chase's second algorithm ([Chase]), and soft maximum
// likelihood with soft output ([Decoder]).
//
// A word is 12 data bits and then 11 of parity, most significant first. The
// parity is the remainder of data·x¹¹ by x¹¹+x¹⁰+x⁶+x⁵+x⁴+x²+1. The code is
// perfect: every word lies within three bits of exactly one codeword, so a
// decoder needs an outside check.
package golay

import "math/bits"

// The sizes of a word.
const (
	Bits       = 23
	DataBits   = 12
	ParityBits = Bits - DataBits
)

const (
	generator = 0xc75
	dataMask  = 1<<DataBits - 1
	wordMask  = 1<<Bits - 1
)

// A Word holds 23 bits, whether or not they are a codeword.
type Word uint32

// Values holds a number for each bit of a word, in the order of [Word.Bit].
type Values [Bits]float32

// Bit returns bit i, where 0 is the first data bit.
func (w Word) Bit(i int) byte { return byte(w >> (Bits - 1 - i) & 1) }

// Data returns the data bits.
func (w Word) Data() uint16 { return uint16(w >> ParityBits & dataMask) }

func position(i int) Word { return 1 << (Bits - 1 - i) }

var parities = func() (table [1 << DataBits]uint16) {
	for data := range table {
		remainder := data << ParityBits
		for remainder >= 1<<ParityBits {
			remainder ^= generator << (bits.Len(uint(remainder)) - 1 - ParityBits)
		}
		table[data] = uint16(remainder)
	}
	return table
}()

// Encode returns the codeword of the low 12 bits of data.
func Encode(data uint16) Word {
	data &= dataMask
	return Word(data)<<ParityBits | Word(parities[data])
}

func (w Word) syndrome() Word { return (w ^ Encode(w.Data())) & (1<<ParityBits - 1) }

// errorPatterns maps each syndrome to the three errors or fewer that cause it.
var errorPatterns = func() (table [1 << ParityBits]Word) {
	for i := range Bits + 1 {
		for j := range i + 1 {
			for k := range j + 1 {
				pattern := Word(1<<i|1<<j|1<<k) & wordMask
				table[pattern.syndrome()] = pattern
			}
		}
	}
	return table
}()

// Correct returns the nearest codeword, and in how many bits that differs.
func Correct(w Word) (codeword Word, errors int) {
	pattern := errorPatterns[w.syndrome()]
	return w&wordMask ^ pattern, bits.OnesCount32(uint32(pattern))
}

// Harden returns the word with a 1 wherever a value is positive.
func Harden(values *Values) (w Word) {
	for _, v := range values {
		if w <<= 1; v > 0 {
			w |= 1
		}
	}
	return w
}

// sum adds the values where a word has a 1.
func (v *Values) sum(where Word) (total float32) {
	for ; where != 0; where &= where - 1 {
		total += v[Bits-1-bits.TrailingZeros32(uint32(where))]
	}
	return total
}

// smallest returns the positions of the k smallest values.
func (v *Values) smallest(k int) (chosen Word) {
	for range k {
		least := -1
		for i := range v {
			if chosen&position(i) == 0 && (least < 0 || v[i] < v[least]) {
				least = i
			}
		}
		chosen |= position(least)
	}
	return chosen
}
