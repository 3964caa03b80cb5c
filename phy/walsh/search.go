package walsh

import (
	"slices"

	"github.com/skua-sdr/skua/internal/dsp"
)

const (
	blockSamples = chirpChips * chipSamples
	searchBins   = 1024 // two for each cycle a chirp

	// resumBlocks is how often the running sums are made afresh, to shed rounding.
	resumBlocks = 1 << 14

	// silence is the least energy that counts as a signal, and is safe to divide by.
	silence = 1e-30
)

// A sighting is a peak of the search.
type sighting struct {
	power float32 // over all chirps, in units of noise
	block int64   // the last that it covers
	phase int     // which sample of each chip
	bin   int
}

// A searcher looks for repeated chirps. Whatever their delay and offset, a block
// of them times the conjugate chirp is a tone, so one FFT tests every case.
type searcher struct {
	layout *layout
	chirp  []complex64
	fft    *dsp.FFT
	sums   [chipSamples][searchBins]float32
	recent [][chipSamples][searchBins]float32 // the terms of the sums
	best   sighting

	filtered [blockSamples + 6]complex64 // whole vectors
	chips    [chipSamples][chirpChips]complex64
	padded   [searchBins]complex64
	spectrum [searchBins]complex64
}

func newSearcher(w *Waveform) *searcher {
	return &searcher{
		layout: w.layout, chirp: w.spreading.chirp(), fft: dsp.NewFFT(searchBins),
		recent: make([][chipSamples][searchBins]float32, w.layout.chirps),
	}
}

// searchSpan is how many samples scan reads, from searchLead before the block.
const searchSpan = len(searcher{}.filtered) + 2*searchLead

// patience is how many blocks a peak must stand. By then its chirps have left the
// sums, and its sync has arrived.
func (l *layout) patience() int { return max(l.chirps+1, l.slack+l.sync+4) }

// scan takes in one block, and returns a sighting once nothing has bettered it.
func (s *searcher) scan(block int64, samples []complex64) (found sighting, ok bool) {
	dsp.FIR(s.filtered[:], samples, searchTaps)
	dsp.Split(s.chips[0][:], s.chips[1][:], s.filtered[:blockSamples])
	oldest := &s.recent[block%int64(len(s.recent))]
	for phase := range chipSamples {
		chips, sums := s.chips[phase][:], s.sums[phase][:]
		dsp.MulConj(s.padded[:chirpChips], chips, s.chirp)
		s.fft.Forward(s.spectrum[:], s.padded[:])
		// Each block counts by its own level, so interference cannot swamp the rest.
		peak := dsp.SlidePower(sums, oldest[phase][:], s.spectrum[:], 1/(dsp.Energy(chips)+silence))
		if peak > max(s.layout.trigger, s.best.power) {
			s.best = sighting{peak, block, phase, max(0, slices.Index(sums, peak))}
		}
	}
	if block%resumBlocks == 0 {
		s.resum()
	}
	if s.best.power == 0 || block-s.best.block < int64(s.layout.patience()) {
		return found, false
	}
	found, s.best = s.best, sighting{}
	return found, true
}

func (s *searcher) resum() {
	clear(s.sums[:])
	for i := range s.recent {
		for phase := range chipSamples {
			for bin, p := range &s.recent[i][phase] {
				s.sums[phase][bin] += p
			}
		}
	}
}
