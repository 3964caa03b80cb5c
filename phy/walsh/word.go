package walsh

import (
	"slices"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/internal/carrier"
)

// searchSigmas is how many of the frequency loop's standard errors the fit spans.
const searchSigmas = 4

// lookNoise is the variance of a look at a known channel, in units of the noise.
// It is over 1 because the word is in doubt.
const lookNoise = 1.1

// A wordDetector gives each word its likelihood, knowing the channel as well as
// the neighbouring symbols show it. That is coherent detection on a steady
// carrier, and shades into noncoherent detection as fading quickens.
type wordDetector struct {
	fitter   carrier.Fitter
	smoother carrier.Smoother
	carrier  carrier.Track
	first    int // the body's first symbol

	// For every symbol.
	weights []float32 // the inverse of its noise
	looks   []complex64

	// For the body.
	z        []row
	strength []float32 // the channel's power over the noise
}

// load removes a burst's carrier and correlates its body with every word.
func (d *wordDetector) load(b *burst) {
	d.first = b.w.layout.bodyStart()
	d.weights = b.noiseWeights(d.weights)
	d.looks = dsp.Resize(d.looks, b.length)
	d.fitCarrier(b)
	d.z, d.strength = dsp.Resize(d.z, b.length-d.first), dsp.Resize(d.strength, b.length-d.first)
	var chips row
	for k, s := range b.symbols {
		phase, freq := s.phase-d.carrier.PhaseAt(float64(k)), s.freq-d.carrier.FreqAt(float64(k))
		d.looks[k] = dsp.Times(s.look, dsp.Phasor(phase))
		if k >= d.first {
			dsp.Rotate(chips[:], b.chips[k][:], phase+freq*float64(real(ramp[0])), freq/rows)
			b.w.bodyModem.CorrelateWords(d.z[k-d.first][:], chips[:])
		}
	}
}

// trackedCarrier is the carrier as the frequency loop found it, in symbols.
func (b *burst) trackedCarrier() carrier.Track {
	middle := float64(b.length-1) / 2
	return carrier.Track{Middle: middle, Freq: b.carrier.At(middle), Drift: b.carrier.Slope()}
}

// fitCarrier refines that a hundredfold: the loop sees only the turn of phase
// within each symbol.
func (d *wordDetector) fitCarrier(b *burst) {
	d.carrier = b.trackedCarrier()
	for k, s := range b.symbols {
		d.looks[k] = dsp.Scaled(dsp.Times(s.look, dsp.Phasor(s.phase-d.carrier.PhaseAt(float64(k)))), d.weights[k])
	}
	rest := d.fitter.Fit(d.looks, searchSigmas*b.carrier.Sigma(d.carrier.Middle), searchSigmas*b.carrier.SlopeSigma())
	d.carrier.Freq += rest.Freq
	d.carrier.Drift += rest.Drift
}

// noiseWeights returns the inverse of each symbol's noise. A symbol that was
// blanked or lost must not pass for a very clean one.
func (b *burst) noiseWeights(dst []float32) []float32 {
	dst = dsp.Resize(dst, b.length)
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
		h, weight := d.smoother.Predict(k, reach), d.weights[k]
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
	weight := d.smoother.Load(d.looks, d.weights)
	reach, miss := d.smoother.Choose(0, 1, 2, 4, 8, 16, 40, 100, 400)
	return reach, max(miss-lookNoise*float32(len(d.looks)), miss/float32(2*reach+1)) / weight
}
