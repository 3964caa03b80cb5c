package walsh

import (
	"math"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/walsh/mary"
)

const (
	// gateSlope is how fast late minus early grows, for each chip of timing error,
	// as a share of on time. productSlope is the same for products of two chips.
	gateSlope    = 2.6
	productSlope = 3.24
)

// A reading is one symbol's estimate of an error.
type reading struct {
	err    float64
	weight float64 // the inverse of its variance
}

// newReading takes the slope of a log-likelihood and its Fisher information.
func newReading(score, information float32) reading {
	if !(information > 1e-6) {
		return reading{}
	}
	return reading{float64(score / information), float64(information)}
}

// readings are the errors of timing, in chips, and of frequency, in cycles a symbol.
type readings struct{ timing, freq reading }

// ramp is the time of each Walsh chip, in symbols from the middle.
var ramp = func() (r row) {
	for i := range r {
		r[i] = complex((float32(i)+0.5)/rows-0.5, 0)
	}
	return r
}()

// readWords measures a symbol by whole words, weighting each by its probability,
// so that the loops hold when half the decisions are wrong. trust is S/(S+N) of a
// correlation. A known symbol is row 0. It also returns the expected correlation
// of the word that was sent: one look at the channel.
func readWords(g *gates, m mary.Modem, noise, trust float32, known bool) (readings, complex64) {
	var z, slope, turn, chips row
	m.CorrelateWords(z[:], g.onTime[:])
	chips = g.late
	dsp.AddScaled(chips[:], g.early[:], -1)
	m.CorrelateWords(slope[:], chips[:])
	dsp.Mul(chips[:], g.onTime[:], ramp[:])
	m.CorrelateWords(turn[:], chips[:])

	gain := trust / (noise + silence)
	p := [rows]float32{1}
	if !known {
		dsp.Power(p[:], z[:])
		dsp.Softmax(p[:], p[:], gain)
	}
	var weighted row
	dsp.Weigh(weighted[:], z[:], p[:])
	information := 2 * trust * gain * dsp.Energy(weighted[:])
	return readings{
		timing: newReading(gain*gateSlope*real(dsp.Dot(slope[:], weighted[:])), information*gateSlope*gateSlope/2),
		freq:   newReading(gain*4*math.Pi*imag(dsp.Dot(turn[:], weighted[:])), information*math.Pi*math.Pi/3),
	}, dsp.Sum(weighted[:])
}

// readProducts measures a symbol by its differential products, of which there
// were so many before despreading.
func readProducts(g *gates, m mary.Modem, products float32) readings {
	var z, slope row
	m.CorrelateRows(z[:], g.onTime[:])
	difference := g.late
	dsp.AddScaled(difference[:], g.early[:], -1)
	m.CorrelateRows(slope[:], difference[:])

	var p [rows]float32
	mary.RealParts(p[:], z[:])
	best, _ := mary.Decide(p[:], 0)
	level := real(z[best])
	gain := 2 * level / (dsp.Energy(g.onTime[:]) + silence)
	dsp.Softmax(p[:], p[:], max(gain, 0))
	gain *= p[best]
	radians := 2 * math.Pi / products // a product turns so far for each cycle a symbol
	return readings{
		timing: newReading(gain*productSlope*real(slope[best])/2, gain*level*productSlope*productSlope/2),
		freq:   newReading(gain*radians*imag(z[best]), gain*level*radians*radians),
	}
}
