package codedmod

import (
	"math"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/qam"
)

// A Constellation holds its points by label, and has a mean energy of 1.
type Constellation []complex64

const maxLabels = 16

// Both are indexed by the bits of a label.
var (
	gray = [...]Constellation{
		2: circle(0, 1, 3, 2),
		3: circle(0, 1, 3, 2, 6, 7, 5, 4),
		4: square(8, 9, 11, 10, 12, 13, 15, 14, 4, 5, 7, 6, 0, 1, 3, 2),
	}
	partitioned = [...]Constellation{
		3: circle(0, 1, 2, 3, 4, 5, 6, 7),
		4: square(5, 6, 9, 10, 4, 7, 8, 11, 1, 2, 13, 14, 0, 3, 12, 15),
	}
)

// circle takes labels anticlockwise from 1.
func circle(labels ...int) Constellation {
	c := make(Constellation, len(labels))
	for i, label := range labels {
		c[label] = dsp.Phasor(float64(i) / float64(len(labels)))
	}
	return c
}

// square takes labels row by row from the top left.
func square(labels ...int) Constellation {
	c := make(Constellation, len(labels))
	for i, label := range labels {
		c[label] = dsp.Scaled(complex(float32(i%4*2-3), float32(3-i/4*2)), float32(1/math.Sqrt(10)))
	}
	return c
}

// score writes the log-likelihood of each label, up to a constant.
func (c Constellation) score(dst []float32, l qam.Look) {
	x, y := 2*l.Weight*real(l.Value), 2*l.Weight*imag(l.Value)
	dst = dst[:len(c)]
	for label, point := range c {
		dst[label] = x*real(point) + y*imag(point) - l.Weight*dsp.Norm(point)
	}
}

// weigh writes the probability of each label.
func (c Constellation) weigh(dst []float32, l qam.Look) {
	c.score(dst, l)
	dsp.Softmax(dst[:len(c)], dst, 1)
}

// Nearest returns the label of the point nearest to value.
func (c Constellation) Nearest(value complex64) int {
	// Distances are not negative, so their bits order as they do, and an integer
	// minimum finds the label with no jump to mispredict.
	least := uint32(math.MaxUint32)
	for label, point := range c {
		least = min(least, math.Float32bits(dsp.Norm(value-point))&^(maxLabels-1)|uint32(label))
	}
	return int(least % maxLabels)
}

// Believe returns the mean and variance of a symbol, given a look at it.
func (c Constellation) Believe(l qam.Look) (mean complex64, variance float32) {
	var chances [maxLabels]float32
	c.weigh(chances[:], l)
	for label, point := range c {
		mean += dsp.Scaled(point, chances[label])
		variance += chances[label] * dsp.Norm(point)
	}
	return mean, max(0, variance-dsp.Norm(mean))
}
