package codedmod

import (
	"math"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/fec/trellis"
)

const demappingIterations = 8

// decodeBits decodes BICM and BICM-ID. The demapper and the decoder trade the odds
// that each sent bit is 1, which are kept by the bit's place in the sent symbols.
func (c *Codec) decodeBits() {
	bits, labels := c.scheme.labelBits(), c.code.Labels()
	c.odds, c.gain = dsp.Resize(c.odds, len(c.inputs)), dsp.Resize(c.gain, len(c.rows))
	for i := range c.odds {
		c.odds[i] = [maxLabelBits]float64{1, 1, 1, 1}
	}
	var odds [maxLabelBits]float64
	gather := func(step int) []float64 {
		for j, places := range c.places {
			odds[j] = c.odds[places[step]][j]
		}
		return odds[:bits]
	}
	for range demappingIterations {
		for i := range c.odds {
			exchange(c.odds[i][:bits], c.channel[i*labels:][:labels])
		}
		if c.scheme.Kind == BICM {
			for k := range c.inputs {
				labelScores(c.rows[k*labels:], gather(k))
			}
			c.decoder.Viterbi(c.inputs, c.rows, true)
			return
		}
		for k := range c.inputs {
			chances := labelChances(gather(k))
			for label, p := range chances[:labels] {
				c.rows[k*labels+label] = float32(p)
			}
		}
		c.decoder.Decode(c.posterior, c.gain, trellis.Evidence{Labels: c.rows, Terminated: true})
		if c.decide(nil) {
			return
		}
		for k := range c.inputs {
			exchange(gather(k), c.gain[k*labels:][:labels])
			for j, places := range c.places {
				c.odds[places[k]][j] = odds[j]
			}
		}
	}
}

// labelChances returns the probability of each label, if its bits are independent.
func labelChances(odds []float64) (chances [maxLabels]float64) {
	chances[0] = 1
	for j, o := range odds {
		zero := 1 / (1 + o)
		for label := range 1 << j {
			chances[label|1<<j] = chances[label] * o * zero
			chances[label] *= zero
		}
	}
	return chances
}

// labelScores writes the logarithm of labelChances, up to a constant.
func labelScores(dst []float32, odds []float64) {
	dst[0] = 0
	for j, o := range odds {
		ratio := float32(math.Log(o))
		for label := range 1 << j {
			dst[label|1<<j] = dst[label] + ratio
		}
	}
}

// exchange replaces each bit's odds with what the labels' likelihoods and the other
// bits say of it.
func exchange(odds []float64, likelihoods []float32) {
	const surest = 1e7
	chances := labelChances(odds)
	for label, p := range likelihoods {
		chances[label] *= float64(p)
	}
	// Each round sums out the top bit, which leaves the next one on top.
	for j := len(odds) - 1; j >= 0; j-- {
		var zero, one float64
		for label := range 1 << j {
			zero, one = zero+chances[label], one+chances[label|1<<j]
			chances[label] += chances[label|1<<j]
		}
		odds[j] = max(1/surest, min(one/(zero*odds[j]), surest))
	}
}
