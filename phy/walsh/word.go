package walsh

import (
	"math"
	"slices"

	"github.com/skua-sdr/skua/internal/dsp"
)

// reaches are the windows tried for smoothing the channel, in symbols either side.
var reaches = [...]int{1, 2, 4, 8, 16, 40, 100, 400}

// lookNoise is the variance of a look at a known channel, in units of the noise.
// It is over 1 because the word is in doubt.
const lookNoise = 1.1

// A wordDetector gives each word its likelihood, knowing the channel as well as
// the neighbouring symbols show it. That is coherent detection on a steady
// carrier, and shades into noncoherent detection as fading quickens.
type wordDetector struct {
	fitter  carrierFitter
	carrier carrier
	first   int // the body's first symbol

	// For every symbol.
	weights []float32 // the inverse of its noise
	looks   []complex64
	sums    []weightedSum // of the looks before it

	// For the body.
	z        []row
	strength []float32 // the channel's power over the noise
}

type weightedSum struct {
	sum    complex128
	weight float64
}

// load removes a burst's carrier and correlates its body with every word.
func (d *wordDetector) load(b *burst) {
	d.first = b.w.layout.bodyStart()
	d.weights = b.noiseWeights(d.weights)
	d.carrier = d.fitter.fit(b, d.weights)
	d.looks, d.sums = resize(d.looks, b.length), resize(d.sums, b.length+1)
	d.z, d.strength = resize(d.z, b.length-d.first), resize(d.strength, b.length-d.first)
	var chips row
	for k, s := range b.symbols {
		phase, freq := s.phase-d.carrier.phaseAt(float64(k)), s.freq-d.carrier.freqAt(float64(k))
		d.looks[k] = dsp.Times(s.look, dsp.Phasor(phase))
		if k >= d.first {
			dsp.Rotate(chips[:], b.chips[k][:], phase+freq*float64(real(ramp[0])), freq/rows)
			b.w.bodyModem.CorrelateWords(d.z[k-d.first][:], chips[:])
		}
	}
}

// noiseWeights returns the inverse of each symbol's noise. A symbol that was
// blanked or lost must not pass for a very clean one.
func (b *burst) noiseWeights(dst []float32) []float32 {
	dst = resize(dst, b.length)
	for k, s := range b.symbols {
		dst[k] = s.noise
	}
	slices.Sort(dst)
	least := max(dst[len(dst)/2]/2, 1e-6)
	for k, s := range b.symbols {
		dst[k] = 1 / max(s.noise, least)
	}
	return dst
}

// refine takes the probability of each word of the body, looks at the channel
// again in their light, and writes new metrics.
func (d *wordDetector) refine(metrics, probabilities []float32) {
	var weighted row
	for i := range d.z {
		dsp.Weigh(weighted[:], d.z[i][:], probabilities[i*rows:])
		d.looks[d.first+i] = dsp.Sum(weighted[:])
	}
	d.detect(metrics)
}

// detect writes the log-likelihood of each word. With the channel believed to be
// h within a variance v, and noise n, it is (v·|z|²/n + 2·Re z·h*)/(v+n).
func (d *wordDetector) detect(metrics []float32) {
	reach, doubt := d.chooseWindow()
	for i := range d.z {
		k := d.first + i
		h, weight := d.predict(k, reach), d.weights[k]
		scale := weight / (1 + doubt*weight)
		square, linear := doubt*weight*scale, dsp.Scaled(h, 2*scale)
		out := (*[rows]float32)(metrics[i*rows:])
		for m, z := range &d.z[i] {
			out[m] = real(z)*(square*real(z)+real(linear)) + imag(z)*(square*imag(z)+imag(linear))
		}
		if d.strength[i] = dsp.Norm(h) * weight; reach == 0 {
			d.strength[i] = dsp.Norm(d.looks[k]) * weight
		}
	}
}

// chooseWindow returns the reach at which neighbours best predict each look, or 0
// if they do not, and the variance of the channel about that prediction.
func (d *wordDetector) chooseWindow() (reach int, doubt float32) {
	var power float32
	for k, look := range d.looks {
		w := d.weights[k]
		d.sums[k+1] = weightedSum{d.sums[k].sum + complex128(dsp.Scaled(look, w)), d.sums[k].weight + float64(w)}
		power += w * dsp.Norm(look)
	}
	least := power
	for _, r := range reaches {
		var miss float32
		for k, look := range d.looks {
			miss += d.weights[k] * dsp.Norm(look-d.predict(k, r))
		}
		if miss < least {
			reach, least = r, miss
		}
	}
	n, total := float32(len(d.looks)), float32(d.sums[len(d.looks)].weight)
	return reach, max(least-lookNoise*n, least/float32(2*reach+1)) / total
}

// predict is the mean of the looks around symbol k. Its own is left out, or a
// wrong word would vouch for itself.
func (d *wordDetector) predict(k, reach int) complex64 {
	if reach == 0 {
		return 0
	}
	low, high := d.sums[max(0, k-reach)], d.sums[min(len(d.looks), k+reach+1)]
	before, after := d.sums[k], d.sums[k+1]
	sum, weight := high.sum-after.sum+before.sum-low.sum, high.weight-after.weight+before.weight-low.weight
	return dsp.Scaled(complex64(sum), float32(1/math.Max(weight, silence)))
}
