package trellis

import "slices"

// floor is added to every probability that comes in, so that evidence which
// contradicts itself still leaves a path.
const floor = 1e-30

// Evidence is what is known about a block that starts in state 0. Each slice has
// a row for each step, of probabilities in any scale up to 1.
type Evidence struct {
	Labels     []float32 // likelihood of each label
	Inputs     []float32 // prior of each input; nil for none
	Terminated bool      // the block also ends in state 0
}

// A Decoder is a symbol-by-symbol MAP decoder. It computes what log-MAP with the
// exact Jacobian logarithm does, but on probabilities rescaled at each step, where
// that logarithm is a plain sum. It holds scratch space, so each goroutine needs
// its own.
type Decoder struct {
	*Trellis
	forward   []float64
	survivors []uint16
}

// NewDecoder returns a decoder for t.
func NewDecoder(t *Trellis) *Decoder { return &Decoder{Trellis: t} }

// Decode writes rows that sum to 1. inputs gets the posterior of each input.
// labels, unless it is nil, gets the extrinsic probability of each label: what all
// the evidence says of it, but for that step's own row of e.Labels.
func (d *Decoder) Decode(inputs, labels []float32, e Evidence) {
	steps := len(e.Labels) / d.labels
	d.runForward(steps, e)

	var after, before, likelihood, prior, byInput, byLabel [256]float64
	for state := range d.states {
		if state == 0 || !e.Terminated {
			after[state] = 1
		}
	}
	for k := steps - 1; k >= 0; k-- {
		d.load(&likelihood, &prior, k, e)
		clear(byInput[:d.inputs])
		clear(byLabel[:d.labels])
		var total float64
		for state, alpha := range d.forward[k*d.states:][:d.states] {
			var beta float64
			for input, b := range d.branches[state*d.inputs:][:d.inputs] {
				rest := prior[uint8(input)] * after[b.next]
				whole := rest * likelihood[b.label]
				beta += whole
				byInput[uint8(input)] += alpha * whole
				byLabel[b.label] += alpha * rest
			}
			before[uint8(state)] = beta
			total += beta
		}
		rescale(after[:d.states], before[:], total)
		normalise(inputs[k*d.inputs:][:d.inputs], byInput[:d.inputs])
		if labels != nil {
			normalise(labels[k*d.labels:][:d.labels], byLabel[:d.labels])
		}
	}
}

func (d *Decoder) runForward(steps int, e Evidence) {
	size := (steps + 1) * d.states
	d.forward = slices.Grow(d.forward[:0], size)[:size]
	clear(d.forward[:d.states])
	d.forward[0] = 1
	var next, likelihood, prior [256]float64
	for k := range steps {
		d.load(&likelihood, &prior, k, e)
		clear(next[:d.states])
		var total float64
		for state, alpha := range d.forward[k*d.states:][:d.states] {
			for input, b := range d.branches[state*d.inputs:][:d.inputs] {
				p := alpha * prior[uint8(input)] * likelihood[b.label]
				next[b.next] += p
				total += p
			}
		}
		rescale(d.forward[(k+1)*d.states:][:d.states], next[:], total)
	}
}

func (d *Decoder) load(likelihood, prior *[256]float64, k int, e Evidence) {
	for i, p := range e.Labels[k*d.labels:][:d.labels] {
		likelihood[uint8(i)] = float64(p) + floor
	}
	for i := range d.inputs {
		prior[uint8(i)] = 1
		if e.Inputs != nil {
			prior[uint8(i)] = float64(e.Inputs[k*d.inputs+i]) + floor
		}
	}
}

// rescale keeps a recursion's values near 1, and clear of slow denormals.
func rescale(dst, src []float64, total float64) {
	gain := 1 / total
	for i := range dst {
		dst[i] = src[i]*gain + 1e-100
	}
}

func normalise(dst []float32, src []float64) {
	var total float64
	for _, p := range src {
		total += p
	}
	gain := 1 / total
	for i, p := range src {
		dst[i] = float32(p*gain + floor)
	}
}
