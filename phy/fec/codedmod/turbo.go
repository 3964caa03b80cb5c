package codedmod

import (
	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/fec/trellis"
)

const turboIterations = 4

// decodeTurbo runs TTCM's two decoders in turn. Each sees only the symbols that carry
// its own parity. A symbol's input cannot be parted from its parity, so each passes on
// all that it has learned beyond its priors, the systematic part included.
func (c *Codec) decodeTurbo() {
	labels, inputs := c.code.Labels(), c.code.Inputs()
	c.priors, c.gain = dsp.Resize(c.priors, len(c.posterior)), dsp.Resize(c.gain, len(c.posterior))
	heard := func(step int) []float32 { return c.channel[c.places[0][step]*labels:][:labels] }

	// Before the second decoder has run, its symbols speak with their parity unknown.
	for step := range c.inputs {
		for input := range inputs {
			if c.gain[step*inputs+input] = 1; step%2 == 1 {
				c.gain[step*inputs+input] = heard(step)[2*input] + heard(step)[2*input+1]
			}
		}
	}
	for half := range 2 * turboIterations {
		var order []int
		if half%2 == 1 {
			order = c.turbo
		}
		stepAt := func(k int) int {
			if order != nil {
				return order[k]
			}
			return k
		}
		for k := range c.inputs {
			copy(c.priors[k*inputs:][:inputs], c.gain[stepAt(k)*inputs:])
			if k%2 == half%2 {
				copy(c.rows[k*labels:], heard(stepAt(k)))
			} else {
				copy(c.rows[k*labels:][:labels], ones[:])
			}
		}
		c.decoder.Decode(c.posterior, nil, trellis.Evidence{Labels: c.rows, Inputs: c.priors, Terminated: order == nil})
		if c.decide(order) {
			return
		}
		for k := range c.inputs {
			divide(c.gain[stepAt(k)*inputs:][:inputs], c.posterior[k*inputs:], c.priors[k*inputs:])
		}
	}
}

var ones = [maxLabels]float32{1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1}

// divide writes a/b, scaled to sum to 1 and kept from vanishing.
func divide(dst, a, b []float32) {
	const least = 1e-12
	var total float32
	for i := range dst {
		dst[i] = a[i] / b[i]
		total += dst[i]
	}
	gain := 1 / total
	for i := range dst {
		dst[i] = dst[i]*gain + least
	}
}
