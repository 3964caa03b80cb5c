package walsh

import (
	"math"

	"github.com/skua-sdr/skua/internal/dsp"
)

const (
	// endMargin is how much less power than the best, in units of noise, a run of
	// blocks may have and still be where the chirps are.
	endMargin = 7
	// Above strongChirp, in units of noise, half a chip of error cannot hide the sync.
	strongChirp = 25
	// offsetMargin widens the search, in cycles a chirp, for fading and drift.
	offsetMargin = 3
	// repeatBins is the length of the FFT across chirps.
	repeatBins = 256
)

// A lock is a burst's place in time and frequency.
type lock struct {
	origin   int64   // the sample at the centre of its first chip
	freq     float64 // cycles a symbol
	surprise float64 // -ln of the chance that noise matches the sync so well
}

// A synchroniser turns a sighting into a lock. The chirps cannot tell an offset
// from a delay, nor one chirp from the next, so it tries the sync at each
// combination that they leave open.
type synchroniser struct {
	w   *Waveform
	fft *dsp.FFT

	first    int64                    // the block at which chips starts
	chips    [chipSamples][]complex64 // each block scaled to unit energy
	filtered []complex64
	template []complex64
	repeats  []complex64 // each block's correlation with the sighted tone
	spectrum [repeatBins]complex64
}

// lookBack is how many blocks before a sighting's last are needed to lock on it.
func (l *layout) lookBack() int { return l.chirps + l.slack + 2 }

func newSynchroniser(w *Waveform) *synchroniser {
	l := w.layout
	blocks := l.lookBack() + l.patience()
	return &synchroniser{
		w: w, fft: dsp.NewFFT(repeatBins),
		chips:    [chipSamples][]complex64{make([]complex64, blocks*chirpChips), make([]complex64, blocks*chirpChips)},
		filtered: make([]complex64, searchSpan-2*searchLead),
		template: make([]complex64, l.sync*symbolChips),
		repeats:  make([]complex64, l.lookBack()+l.slack+1),
	}
}

func (s *synchroniser) lock(input *dsp.Backlog, seen sighting) lock {
	l := s.w.layout
	s.filter(input, seen.block-int64(l.lookBack()))
	tone := s.measureTone(seen)
	earliest, latest := s.chirpEnds()

	shifts := []int{0, -1, 1} // half chips, by which the clock's error may have moved the sync
	enough := math.Inf(1)
	if seen.power > strongChirp*float32(l.chirps) {
		// No wrong place gives the sync half of the chirps' power.
		shifts, enough = shifts[:1], float64(seen.power)/float64(l.chirps)*float64(l.sync)/2
	}
	whole := math.Round(tone)
	reach := s.w.maxOffset/s.w.chipRate*chirpChips + offsetMargin
	var best lock
	for i := 0.0; i <= 2*reach+2 && best.surprise < enough; i++ {
		bin := math.Ceil(i/2) * (1 - 2*math.Mod(i, 2)) // 0, -1, 1, -2 and so on
		if math.Abs(bin+tone-whole) > reach {
			continue
		}
		cycles := (bin + tone - whole) / chirpChips // a chip
		dsp.Rotate(s.template, s.w.spreading.preamble[l.chirps*symbolChips:], 0, cycles)
		delay := int(whole-bin) * s.w.spreading.chipsPerBin
		for end := earliest + modulo(delay-earliest, chirpChips); end <= latest; end += chirpChips {
			for _, shift := range shifts {
				origin := (end-l.chirps*chirpChips)*chipSamples + seen.phase + shift
				if surprise := s.trySync(origin + l.chirps*symbolSamples); surprise > best.surprise {
					best = lock{s.first*blockSamples + int64(origin), cycles * symbolChips, surprise}
				}
			}
		}
	}
	return best
}

func modulo(a, n int) int { return (a%n + n) % n }

// filter repeats the search's filtering, which is cheaper than keeping its output.
func (s *synchroniser) filter(input *dsp.Backlog, first int64) {
	s.first = first
	for at := 0; at < len(s.chips[0]); at += chirpChips {
		even, odd := s.chips[0][at:][:chirpChips], s.chips[1][at:][:chirpChips]
		dsp.FIR(s.filtered, input.At(first*blockSamples+int64(at*chipSamples-searchLead), searchSpan), searchTaps)
		block := s.filtered[:blockSamples]
		dsp.Affine(block, block, float32(1/math.Sqrt(float64(dsp.Energy(block)/chipSamples+silence))), 0)
		dsp.Split(even, odd, block)
	}
}

// measureTone returns the dechirped tone in cycles a chirp. The search gives it
// roughly, and the turn of phase from block to block gives its fraction finely.
func (s *synchroniser) measureTone(seen sighting) float64 {
	l := s.w.layout
	template := s.template[:chirpChips]
	dsp.Rotate(template, s.w.spreading.chirp(), 0, float64(seen.bin)/searchBins)
	for i := range s.repeats {
		s.repeats[i] = dsp.Dot(s.chips[seen.phase][i*chirpChips:][:chirpChips], template)
	}
	clear(s.spectrum[:])
	copy(s.spectrum[:l.chirps], s.repeats[l.lookBack()+1-l.chirps:])
	s.fft.Forward(s.spectrum[:], s.spectrum[:])
	fraction, _ := dsp.SpectralPeak(s.spectrum[:], 0.5)
	return math.Round(float64(seen.bin)*chirpChips/searchBins-fraction) + fraction
}

// chirpEnds returns the range of chips at which the chirps may end.
func (s *synchroniser) chirpEnds() (earliest, latest int) {
	l := s.w.layout
	power := func(last int) float32 { return dsp.Energy(s.repeats[last+1-l.chirps : last+1]) }
	low, high := l.lookBack()-l.slack, l.lookBack()+l.slack
	var most float32
	for last := low; last <= high; last++ {
		most = max(most, power(last))
	}
	for low < high && power(low) < most-endMargin {
		low++
	}
	for low < high && power(high) < most-endMargin {
		high--
	}
	return low * chirpChips, (high + 2) * chirpChips
}

// trySync returns the surprise of finding the template at a sample.
func (s *synchroniser) trySync(sample int) float64 {
	chips := s.chips[sample%chipSamples][sample/chipSamples:]
	var sum complex64
	var power float32
	for at := 0; at < len(s.template); at += symbolChips {
		z := dsp.Dot(chips[at:][:symbolChips], s.template[at:])
		sum += z
		power += dsp.Norm(z)
	}
	n := s.w.layout.sync
	return max(float64(dsp.Norm(sum))/float64(n), powerSurprise(power, n))
}
