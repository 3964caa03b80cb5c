package golay

import (
	"fmt"
	"math/bits"
)

// MaxCorrections is how many errors minimum distance decoding can correct.
const MaxCorrections = 3

// Chase is Chase's second algorithm, as in Matsumoto, "Soft decision decoding of
// block codes using received signal envelope in digital mobile radio". It erases
// the K least reliable bits and corrects up to C errors among the rest.
type Chase struct{ K, C int }

// Check reports why the parameters are out of range, if they are.
func (c Chase) Check() error {
	if c.K < 0 || c.K > Bits || c.C < 0 || c.C > MaxCorrections {
		return fmt.Errorf("a K of %d with a C of %d is out of range: erase 0 to %d bits and correct 0 to %d", c.K, c.C, Bits, MaxCorrections)
	}
	return nil
}

// Decode returns the candidate that overrules the least total reliability. With
// no candidate, it returns the word as received and false.
func (c Chase) Decode(received Word, reliability *Values) (best Word, ok bool) {
	received &= wordMask
	best = received
	erased := reliability.smallest(min(c.K, Bits))
	var least float32
	consider := func(codeword Word) {
		differing := codeword ^ received
		if bits.OnesCount32(uint32(differing&^erased)) > c.C {
			return
		}
		if cost := reliability.sum(differing); !ok || cost < least {
			best, least, ok = codeword, cost, true
		}
	}
	if c.K >= DataBits {
		// There are fewer codewords than patterns to try.
		for data := range uint16(1 << DataBits) {
			consider(Encode(data))
		}
		return best, ok
	}
	for pattern := erased; ; pattern = (pattern - 1) & erased {
		codeword, _ := Correct(received ^ pattern)
		if consider(codeword); pattern == 0 {
			return best, ok
		}
	}
}
