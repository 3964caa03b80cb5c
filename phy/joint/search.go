package joint

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/skua-sdr/skua/internal/dsp"
)

// One matched filter finds every user's chirp at every offset, which only moves the peak.
const (
	searchBlock = 8192
	searchHop   = searchBlock - chirpSamples

	chirpThreshold = 15 // times the mean, which noise passes every second or two
	mostPeaks      = 16 // in a block, which bounds the cost of false ones
)

var chirpSpectrum = sync.OnceValue(func() []complex64 {
	chirp := make([]complex64, searchBlock)
	for i := range chirpSamples {
		chirp[i] = chirpAt(float64(i)/chipSamples) / searchBlock
	}
	dsp.NewFFT(searchBlock).Forward(chirp, chirp)
	return chirp
})

// A peak is where a chirp would start if it had no offset.
type peak struct {
	at    int64
	power float32
}

type searcher struct {
	fft         *dsp.FFT
	filtered    [searchBlock]complex64
	power       [searchHop + 1]float32
	energies    [searchBlock / dsp.Group]float32
	peaks, kept []peak
}

// search returns the peaks in the first searchHop of a block's samples.
func (s *searcher) search(block []complex64) []peak {
	const stride = 128
	s.fft.Forward(s.filtered[:], block)
	dsp.MulConj(s.filtered[:], s.filtered[:], chirpSpectrum())
	s.fft.Inverse(s.filtered[:], s.filtered[:])
	// Other users lie wholly in the chirp's band, so more of them passes than of noise.
	passed := power(s.filtered[:]) / (chirpSamples * power(block))
	dsp.Power(s.power[:], s.filtered[:])
	dsp.GroupEnergy(s.energies[:], block)

	var before [searchBlock/stride + 1]float64 // the energy up to each stride
	for i := range searchBlock / stride {
		var sum float32
		for _, e := range s.energies[i*stride/dsp.Group:][:stride/dsp.Group] {
			sum += e
		}
		before[i+1] = before[i] + float64(sum)
	}
	s.peaks = s.peaks[:0]
	for i := range searchHop / stride {
		// The floor keeps the FFT's rounding, in a stretch of silence, from passing.
		bar := float32(chirpThreshold * max(passed, 1) * (before[i+chirpSamples/stride+1] - before[i] + 1e-7*before[len(before)-1]))
		if !(dsp.Most(s.power[i*stride:][:stride]) > bar) {
			continue
		}
		for at := i * stride; at < (i+1)*stride; at++ {
			if p := s.power[at]; p > bar && p > s.power[at+1] && p >= s.power[max(at-1, 0)] {
				s.peaks = append(s.peaks, peak{int64(at), p})
			}
		}
	}
	slices.SortFunc(s.peaks, func(a, b peak) int { return cmp.Compare(b.power, a.power) })
	// What may be the echoes of strong users must not crowd out a weak one.
	s.kept = s.kept[:0]
	for _, apart := range [...]int64{responseLead, 0} {
		for _, p := range s.peaks {
			covers := func(other peak) bool { return max(p.at-other.at, other.at-p.at) <= apart || p.isSidelobeOf(other) }
			if len(s.kept) < mostPeaks && !slices.ContainsFunc(s.kept, covers) {
				s.kept = append(s.kept, p)
			}
		}
	}
	return s.kept
}

// isSidelobeOf allows for twice the height of the sinc's skirts.
func (p peak) isSidelobeOf(stronger peak) bool {
	x := math.Pi * chirpSweep * float32(p.at-stronger.at) / chipSamples
	return p.power*x*x < 4*stronger.power
}
