package trellis

import "slices"

// A path's metric is kept in fixed point above the number of its last branch, so
// that one integer comparison picks a survivor, with no jump to mispredict.
const (
	branchBits  = 16
	metricScale = 256
	maxMetric   = 1e6
	unreached   = -1 << 61
)

// Viterbi writes the inputs of the likeliest path from state 0, given a row of
// log-likelihoods of the labels for each step. It takes a fifth of Decode's time.
func (d *Decoder) Viterbi(inputs []byte, metrics []float32, terminated bool) {
	d.survivors = slices.Grow(d.survivors[:0], len(inputs)*d.states)[:len(inputs)*d.states]
	var paths, next, gains [256]int64
	for state := 1; state < d.states; state++ {
		paths[state] = unreached
	}
	for k := range inputs {
		for label, metric := range metrics[k*d.labels:][:d.labels] {
			gains[uint8(label)] = int64(max(-maxMetric, min(metric, maxMetric))*metricScale) << branchBits
		}
		for state := range d.states {
			next[uint8(state)] = 2 * unreached
		}
		for i, b := range d.branches {
			next[b.next] = max(next[b.next], paths[b.from]+gains[b.label]+int64(i))
		}
		survivors := d.survivors[k*d.states:][:d.states]
		for state := range survivors {
			survivors[state] = uint16(next[uint8(state)])
			paths[uint8(state)] = next[uint8(state)] >> branchBits << branchBits
		}
	}
	state := 0
	if !terminated {
		state = slices.Index(paths[:], slices.Max(paths[:d.states]))
	}
	for k := len(inputs) - 1; k >= 0; k-- {
		i := int(d.survivors[k*d.states+state])
		state = int(d.branches[i].from)
		inputs[k] = byte(i - state*d.inputs)
	}
}
