package walsh

import (
	"math"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/internal/linefit"
)

const (
	// The preamble is looked at in parts of a symbol, short enough for any fading.
	symbolParts = 8
	partBins    = 1024

	// What to expect of timing before it is measured: in chips, and chips a symbol.
	timingSigma = 0.4
	clockSigma  = 30e-6 * symbolChips

	// Below weakSymbol, as Es/N0, the preamble is too noisy to show fading.
	weakSymbol = 5
	// A carrier is steady if this share of its power stays in phase all through
	// the preamble.
	steadyShare = 0.6
	// Fading is fast if words lose this share of the power, and lose more than
	// fastExcess times the noise, which chance does not give.
	fastShare  = 0.2
	fastExcess = 3
)

// A probe is what the preamble says about a burst's channel.
type probe struct {
	timing linefit.Line // chips after the lock's origin, against symbols
	freq   float64      // cycles a symbol
	gain   float32      // brings a symbol's energy to about 1
	esN0   float32
	steady bool // the carrier holds all through the preamble
	fast   bool // the channel changes within a symbol
}

// A prober measures preambles.
type prober struct {
	fft      *dsp.FFT
	parts    [partBins]complex64 // scaled so that a symbol's sum has unit noise
	spectrum [partBins]complex64
}

func (p *prober) probe(w *Waveform, d *despreader, input *dsp.Backlog, l lock) probe {
	symbols := w.layout.preamble()
	found := probe{timing: linefit.New(float64(symbols)/2, 0, timingSigma, clockSigma)}
	var energy float32
	var g gates
	for k := range symbols {
		noise := d.load(input, float64(l.origin+int64(k*symbolSamples)), l.freq, 0, l.origin, 1) + silence
		energy += noise / float32(symbols)
		d.despread(&g, w.headerModem, w.spreading.chips(k))
		scale := float32(1 / math.Sqrt(float64(noise)))
		for _, chips := range []*row{&g.early, &g.onTime, &g.late} {
			dsp.Affine(chips[:], chips[:], scale, 0)
		}
		read, _ := readWords(&g, w.headerModem, 1, leastTrust, true)
		found.timing.Add(float64(k), read.timing.err, read.timing.weight)
		for i := range symbolParts {
			p.parts[k*symbolParts+i] = dsp.Sum(g.onTime[i*rows/symbolParts:][:rows/symbolParts])
		}
	}
	found.gain = float32(1 / math.Sqrt(float64(energy)))
	found.freq = l.freq + p.classify(&found, symbols)
	return found
}

// classify judges the fading, and returns the frequency that is left in the parts.
func (p *prober) classify(found *probe, symbols int) (freq float64) {
	parts, n := p.parts[:symbols*symbolParts], float32(symbols)
	p.fft.Forward(p.spectrum[:], p.parts[:])
	cycles, magnitude := dsp.SpectralPeak(p.spectrum[:], 1.0/symbolParts)
	inPhase := float32(magnitude*magnitude) / (n * n)
	total := dsp.Energy(parts)*symbolParts/n - symbolParts

	found.steady = total < weakSymbol || inPhase > steadyShare*total
	if !found.steady {
		// The peak is then one line of the Doppler spectrum; its centroid is wanted.
		cycles = dsp.Turns(dsp.Dot(parts[1:], parts))
	}
	dsp.Rotate(parts, parts, 0, -cycles)
	var inWords float32
	for k := range symbols {
		inWords += (dsp.Norm(dsp.Sum(parts[k*symbolParts:][:symbolParts])) - 1) / n
	}
	found.fast = total-inWords > max(fastShare*total, fastExcess)
	if found.esN0 = max(inWords, 0); found.fast {
		found.esN0 = total
	}
	return cycles * symbolParts
}
