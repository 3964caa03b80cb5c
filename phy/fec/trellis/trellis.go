// Package trellis encodes any finite-state code, binary or not, and decodes it
// by Viterbi's algorithm, or by the MAP algorithm of Bahl, Cocke, Jelinek and Raviv.
package trellis

import "math/bits"

// A Trellis gives, for each state and input, the next state and the label that
// is sent. It is safe for concurrent use.
type Trellis struct {
	states, inputs, labels int
	branches               []branch // state after state, each with all its inputs
}

type branch struct{ from, next, label uint8 }

// New tabulates step, whose states and labels must be below 256.
func New(states, inputs, labels int, step func(state, input int) (next, label int)) *Trellis {
	t := &Trellis{states: states, inputs: inputs, labels: labels}
	for state := range states {
		for input := range inputs {
			next, label := step(state, input)
			t.branches = append(t.branches, branch{uint8(state), uint8(next), uint8(label)})
		}
	}
	return t
}

// Convolutional returns the binary feedforward code with the given generators, whose
// top bit of memory+1 takes the newest input. The first gives a label's top bit.
func Convolutional(memory int, generators ...uint) *Trellis {
	return New(1<<memory, 2, 1<<len(generators), func(state, input int) (next, label int) {
		register := uint(input<<memory | state)
		for _, g := range generators {
			label = label<<1 | bits.OnesCount(register&g)&1
		}
		return int(register >> 1), label
	})
}

// States is how many states there are.
func (t *Trellis) States() int { return t.states }

// Inputs is how many values an input can take.
func (t *Trellis) Inputs() int { return t.inputs }

// Labels is how many values a label can take.
func (t *Trellis) Labels() int { return t.labels }

// Step follows one branch.
func (t *Trellis) Step(state, input int) (next, label int) {
	b := t.branches[state*t.inputs+input]
	return int(b.next), int(b.label)
}

// Encode writes a label for each input, starting from state 0, and returns the
// state in which it ends.
func (t *Trellis) Encode(labels, inputs []byte) (state int) {
	for i, input := range inputs {
		b := t.branches[state*t.inputs+int(input)]
		state, labels[i] = int(b.next), b.label
	}
	return state
}
