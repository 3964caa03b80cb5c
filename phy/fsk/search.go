package fsk

import (
	"math"
	"slices"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/internal/tones"
)

// With tones one baud apart, half of a burst's power lies in two spectral lines.
// The search finds them. Its sizes are in symbols and in bins of 1/64 baud.
const (
	frameSymbols  = 64
	hopSymbols    = frameSymbols / 2
	windowFrames  = 6 // together as long as the shortest burst
	windowSymbols = (windowFrames + 1) * hopSymbols

	toneBins  = frameSymbols / 2 // from the carrier to each line
	humpBins  = 8                // how far drift and fading may smear a line
	nearFlank = 88               // the first null is between the two flanks
	farFlank  = 112
	apartBins = 48 // carriers closer than this are one signal

	// Both lines must be so far above the flanks. They are at 5 when the pilots
	// can only just be read, and noise reaches this about once in a few minutes.
	prominence = 2.2
)

// A sighting is a pair of lines.
type sighting struct {
	bin   float64 // of the carrier, from 0 Hz
	level float32
}

type search struct {
	spectrum *tones.Spectrum
	smoother *tones.Smoother
	frames   [windowFrames][]float32
	next     int
	sum      []float32
	found    []sighting
}

func newSearch(w *Waveform) *search {
	size := frameSymbols * w.symbolSamples
	bins := min(2*(int(w.maxOffset/w.baud*frameSymbols)+2*humpBins+farFlank)+1, size)
	s := &search{
		spectrum: tones.NewSpectrum(size), smoother: tones.NewSmoother(humpBins),
		sum: make([]float32, bins), found: make([]sighting, 0, maxTracks+1),
	}
	for i := range s.frames {
		s.frames[i] = make([]float32, bins)
	}
	return s
}

// look takes the next frame and returns the signals of the last few, strongest first.
func (s *search) look(frame []complex64) []sighting {
	s.spectrum.Power(s.frames[s.next], frame)
	s.next = (s.next + 1) % windowFrames
	sum := s.sum
	clear(sum)
	for _, power := range s.frames {
		for k, p := range power[:len(sum)] {
			sum[k] += p
		}
	}
	s.smoother.Smooth(sum)

	s.found = s.found[:0]
	both := func(k int) float32 { return sum[k-toneBins] + sum[k+toneBins] }
	for k := farFlank; k < len(sum)-farFlank; k++ {
		// The lower of two points stands for a flank, so that one carrier cannot raise it.
		level := min(sum[k-toneBins], sum[k+toneBins])
		if level <= prominence*sum[k-nearFlank] && level <= prominence*sum[k-farFlank] ||
			level <= prominence*sum[k+nearFlank] && level <= prominence*sum[k+farFlank] {
			continue
		}
		if left, middle, right := both(k-1), both(k), both(k+1); middle >= left && middle > right {
			s.add(sighting{float64(k-len(sum)/2) + dsp.Vertex(float64(left), float64(middle), float64(right)), level})
		}
	}
	return s.found
}

// add keeps the strongest few sightings. They come in order of frequency.
func (s *search) add(next sighting) {
	if i := slices.IndexFunc(s.found, func(f sighting) bool { return math.Abs(f.bin-next.bin) < apartBins }); i >= 0 {
		if s.found[i].level >= next.level {
			return
		}
		s.found = slices.Delete(s.found, i, i+1)
	}
	at := 0
	for at < len(s.found) && s.found[at].level >= next.level {
		at++
	}
	s.found = slices.Insert(s.found, at, next)[:min(len(s.found)+1, maxTracks)]
}
