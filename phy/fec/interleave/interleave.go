// Package interleave spreads the symbols of several codewords through a packet,
// so that a fade takes a little from each word rather than all of one.
package interleave

import (
	"cmp"
	"slices"
)

// A Block is the order in which symbols are sent: symbol i on the air is symbol
// Block[i] of the words laid end to end.
type Block []int

// New returns the block interleaver for words of the given lengths. Symbol j of
// a word of length n is sent at the fraction (j+½)/n of the block, and earlier
// words win ties. Words of one length are thus written as rows and read as
// columns, and a shorter word still spans the whole block.
func New(lengths ...int) Block {
	type symbol struct{ index, numerator, length int }
	var symbols []symbol
	for _, n := range lengths {
		for j := range n {
			symbols = append(symbols, symbol{len(symbols), 2*j + 1, n})
		}
	}
	slices.SortFunc(symbols, func(a, b symbol) int {
		return cmp.Or(cmp.Compare(a.numerator*b.length, b.numerator*a.length), cmp.Compare(a.index, b.index))
	})
	block := make(Block, len(symbols))
	for i, s := range symbols {
		block[i] = s.index
	}
	return block
}

// Apply stores in dst the symbols of words in the order that they are sent. A
// symbol may be several elements wide, such as a row of metrics: the width is
// len(words)/len(b). The slices must not overlap.
func Apply[T any](dst, words []T, b Block) {
	width := len(words) / max(len(b), 1)
	for i, from := range b {
		copy(dst[i*width:][:width], words[from*width:])
	}
}

// Undo is the inverse of Apply.
func Undo[T any](dst, sent []T, b Block) {
	width := len(sent) / max(len(b), 1)
	for i, to := range b {
		copy(dst[to*width:][:width], sent[i*width:])
	}
}
