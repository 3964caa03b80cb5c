package coop

import (
	"math"
	"slices"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/coop/alamouti"
)

const (
	searchSpan   = 1024 // samples in a block
	chirpSamples = chirpSymbols*symbolSamples + 2*pulseLead
	searchHop    = searchSpan - chirpSamples
	// searchCell lags share one peak, and one measure of the level.
	searchCell  = 32
	searchCells = searchHop / searchCell

	// trialSpacing is between the offsets tried, in cycles a symbol. A chirp that is
	// off by half of it still correlates, a few symbols early or late.
	trialSpacing = 0.1

	// silence is the least energy that counts as a signal, and is safe to divide by.
	silence = 1e-30
)

// A sighting is a peak of the search.
type sighting struct {
	power float64 // of the correlation
	at    int64   // the burst's first sample, if freq were exact
	freq  float64 // cycles a symbol
}

// A searcher correlates a stream with both roles' chirps.
type searcher struct {
	fft       *dsp.FFT
	trials    []float64
	templates [2][][]complex64 // spectra, by role and trial

	spectrum, correlation [searchSpan]complex64
	power                 [searchHop]float32
}

func newSearcher(maxOffset float64) *searcher {
	s := &searcher{fft: dsp.NewFFT(searchSpan)}
	n := int(math.Ceil(2*maxOffset/trialSpacing - 1e-9))
	for i := range n {
		s.trials = append(s.trials, (float64(i)-float64(n-1)/2)*trialSpacing)
	}
	for role, head := range heads() {
		padded := make([]complex64, chirpSymbols+2*symbolPad)
		copy(padded[symbolPad:], head[:chirpSymbols])
		chirp := appendPulses(nil, padded)
		for _, freq := range s.trials {
			template := make([]complex64, searchSpan)
			dsp.Rotate(template[:chirpSamples], chirp, 0, freq/symbolSamples)
			s.fft.Forward(template, template)
			s.templates[role] = append(s.templates[role], template)
		}
	}
	return s
}

// cellPeaks holds the strongest sighting in each cell of a block.
type cellPeaks [searchCells]sighting

// scan searches the searchHop lags from the start of a block, which is at the given
// place in its stream, and notes those over a threshold.
func (s *searcher) scan(peaks *[2]cellPeaks, block []complex64, at int64, threshold float32) {
	*peaks = [2]cellPeaks{}
	var energies [searchSpan / searchCell]float32
	for i := range energies {
		energies[i] = dsp.Energy(block[i*searchCell:][:searchCell])
	}
	var levels [searchCells]float32
	var total float32
	for i := range levels {
		for _, e := range energies[i : i+chirpSamples/searchCell+1] {
			levels[i] += e
		}
		total += levels[i]
	}
	if total < silence {
		return
	}
	// The level is taken out first, since correlations of faint samples would underflow.
	dsp.Affine(s.spectrum[:], block, float32(1/math.Sqrt(float64(total))), 0)
	s.fft.Forward(s.spectrum[:], s.spectrum[:])
	for role := range peaks {
		for trial, template := range s.templates[role] {
			dsp.MulConj(s.correlation[:], s.spectrum[:], template)
			s.fft.Inverse(s.correlation[:], s.correlation[:])
			dsp.Power(s.power[:], s.correlation[:])
			// The mean correlation gives the noise in the chirp's band, and the levels
			// give how it changes through the block.
			scale := dsp.Energy(s.correlation[:searchHop]) / searchCell / total
			for cell := range peaks[role] {
				noise := scale*(levels[cell]+total/searchCells/100) + silence
				powers := s.power[cell*searchCell:][:searchCell]
				most := dsp.Most(powers)
				if power := float64(most) * float64(total); most > noise*threshold && power > peaks[role][cell].power {
					peaks[role][cell] = sighting{power, at + int64(cell*searchCell+slices.Index(powers, most)), s.trials[trial]}
				}
			}
		}
	}
}

// peakReach is how far apart, in samples, the trials see one chirp.
const peakReach = 128

// A peakPicker keeps the strongest of the sightings of one chirp.
type peakPicker struct{ best sighting }

// offer takes the peak of the cell at a place in the stream. It returns a sighting
// once nothing near has bettered it.
func (p *peakPicker) offer(peak sighting, at int64) (found sighting, ok bool) {
	if ok = p.best.power > 0 && at > p.best.at+peakReach; ok {
		found, p.best = p.best, sighting{}
	}
	if peak.power > p.best.power {
		p.best = peak
	}
	return found, ok
}

func otherRole(role alamouti.Role) alamouti.Role { return 3 - role }
