package codedmod

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/skua-sdr/skua/phy/fec/trellis"
)

// A code is a trellis with the way back to its state 0.
type code struct {
	*trellis.Trellis

	// home[n][state] is the least input after which state 0 is n steps away, or -1.
	home [][]int
}

type codeKey struct {
	recursive    bool
	bits, states int
}

// codes holds the paper's Tables I and II.
var codes = sync.OnceValue(func() map[codeKey]*code {
	return map[codeKey]*code{
		{true, 2, 8}:  parityCheck(2, 0o11, 0o02, 0o04),
		{true, 2, 64}: parityCheck(2, 0o103, 0o30, 0o66),
		{true, 3, 8}:  parityCheck(3, 0o11, 0o02, 0o04, 0o10),
		{true, 3, 64}: parityCheck(3, 0o101, 0o16, 0o64), // the top bit goes uncoded

		{false, 2, 8}:  feedforward(3, []uint8{4, 2, 6}, []uint8{1, 4, 7}),
		{false, 2, 64}: feedforward(4, []uint8{0o15, 6, 0o15}, []uint8{6, 0o15, 0o17}),
		{false, 3, 8}:  feedforward(3, []uint8{4, 4, 4, 4}, []uint8{0, 6, 2, 4}, []uint8{0, 2, 5, 5}),
		{false, 3, 64}: feedforward(3, []uint8{6, 1, 0, 7}, []uint8{3, 4, 1, 6}, []uint8{2, 3, 7, 4}),
	}
})

// parityCheck returns the systematic code with Σ Hi(D)·zi(D) = 0, where bit i of a
// label is zi, z0 is the parity, and a polynomial's lowest bit is D^0.
func parityCheck(inputBits, h0 int, h ...int) *code {
	return newCode(1<<(bits.Len(uint(h0))-1), inputBits, func(state, input int) (next, label int) {
		for i, taps := range h {
			state ^= input >> i & 1 * taps
		}
		parity := state & 1
		return (state ^ parity*h0) >> 1, input<<1 | parity
	})
}

// feedforward returns the code in which rows[i][j] leads from bit i of the input to
// bit j of the label. The highest of a polynomial's width bits is D^0.
func feedforward(width int, rows ...[]uint8) *code {
	memories, total := make([]int, len(rows)), 0
	for i, row := range rows {
		for _, g := range row {
			memories[i] = max(memories[i], width-1-bits.TrailingZeros8(g))
		}
		total += memories[i]
	}
	return newCode(1<<total, len(rows), func(state, input int) (next, label int) {
		at := 0
		for i, row := range rows {
			memory := memories[i]
			register := input>>i&1<<memory | state>>at&(1<<memory-1)
			for j, g := range row {
				label ^= bits.OnesCount8(uint8(register<<(width-1-memory))&g) & 1 << j
			}
			next, at = next|register>>1<<at, at+memory
		}
		return next, label
	})
}

func newCode(states, inputBits int, step func(state, input int) (next, label int)) *code {
	c := &code{Trellis: trellis.New(states, 1<<inputBits, 2<<inputBits, step)}
	reached := func(state int) bool { return state == 0 }
	for {
		row := slices.Repeat([]int{-1}, states)
		for state := range row {
			for input := c.Inputs() - 1; input >= 0; input-- {
				if next, _ := step(state, input); reached(next) {
					row[state] = input
				}
			}
		}
		if c.home = append(c.home, row); !slices.Contains(row, -1) {
			return c
		}
		reached = func(state int) bool { return row[state] >= 0 }
	}
}

// terminate fills the tail of inputs so that they end in state 0, and encodes them.
func (c *code) terminate(labels, inputs []byte) {
	free := len(inputs) - len(c.home)
	state := c.Encode(labels, inputs[:free])
	for i := free; i < len(inputs); i++ {
		input := c.home[len(inputs)-1-i][state]
		next, label := c.Step(state, input)
		state, inputs[i], labels[i] = next, byte(input), byte(label)
	}
}
