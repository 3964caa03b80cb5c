package coop

import (
	"cmp"
	"slices"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy"
	"github.com/skua-sdr/skua/phy/coop/alamouti"
)

const (
	// sightingPower is reached by noise about ten times a second.
	sightingPower = 11.5
	// leastSurprise is what a preamble and its header must reach together.
	leastSurprise = 34

	// maxDelay is how far apart two roles may arrive and be decoded together, in
	// samples: 15 ms at the nominal bandwidth.
	maxDelay = 1500 * symbolSamples
	// searchLag is how long after its origin an arrival is sure to be known.
	searchLag = searchSpan + peakReach + lockSpan

	// maxWaiting arrivals are held for their bursts to end. The faintest gives way.
	maxWaiting = 8
)

// receiver implements [phy.Receiver].
type receiver struct {
	w        *Waveform
	input    dsp.Backlog
	searched int64 // where the next block starts

	searcher *searcher
	peaks    [2]cellPeaks
	pickers  [2]peakPicker
	locker   locker
	solver   solver

	waiting []*waiter // by origin
	last    delivery
	rest    []complex64
}

// A waiter is an arrival whose burst is not yet decoded.
type waiter struct {
	arrival
	header header
	failed *phy.Frame // what it gave alone, while a partner may yet come
	sought bool       // a hidden partner has been looked for
}

// history is how many samples are kept before the earliest that may be an origin.
const history = maxDelay + searchLag

// NewReceiver implements [phy.Waveform].
func (w *Waveform) NewReceiver() phy.Receiver {
	return &receiver{
		w: w, input: dsp.NewBacklog(history + 2*searchLag), searched: -searchHop,
		searcher: newSearcher(w.config.MaxOffset / w.symbolRate),
		locker:   locker{fft: dsp.NewFFT(lockBins), coarse: dsp.NewFFT(lockBins / 2)},
	}
}

// Receive implements [phy.Receiver].
func (r *receiver) Receive(dst []phy.Frame, samples []complex64) []phy.Frame {
	for piece := range slices.Chunk(samples, 8*searchHop) {
		r.input.Append(piece)
		dst = r.run(dst)
	}
	return dst
}

// Flush implements [phy.Receiver].
func (r *receiver) Flush(dst []phy.Frame) []phy.Frame {
	for blocks := 0; blocks*searchHop < 2*searchLag || len(r.waiting) > 0; blocks++ {
		r.input.Pad(searchHop)
		dst = r.run(dst)
	}
	return dst
}

func (r *receiver) run(dst []phy.Frame) []phy.Frame {
	// A sighting at the end of a block must have its header to hand.
	const ahead = searchHop + lockSpan - peakReach
	for r.searched+ahead <= r.input.End() {
		r.searcher.scan(&r.peaks, r.input.At(r.searched, searchSpan), r.searched, sightingPower)
		for cell := range searchCells {
			for i := range r.pickers {
				if seen, ok := r.pickers[i].offer(r.peaks[i][cell], r.searched+int64(cell*searchCell)); ok {
					r.admit(alamouti.Role(i+1), seen)
				}
			}
		}
		dst = r.settle(dst, r.searched+ahead)
		r.searched += searchHop
		earliest := r.searched - searchLag
		if len(r.waiting) > 0 {
			earliest = min(earliest, int64(r.waiting[0].origin))
		}
		r.input.Discard(earliest - history)
	}
	return dst
}

func (r *receiver) admit(role alamouti.Role, seen sighting) {
	a, ok := r.locker.lock(r.input.At(seen.at-lockLead, lockSpan), role, seen)
	if !ok {
		return
	}
	h, likelihood := readHeader(&a)
	// A strong preamble must not vouch for a header that is not there.
	if a.surprise+likelihood < leastSurprise || likelihood < -a.surprise/10 {
		return
	}
	r.enlist(&waiter{arrival: a, header: h})
}

func (r *receiver) enlist(w *waiter) {
	r.waiting = append(r.waiting, w)
	slices.SortFunc(r.waiting, func(a, b *waiter) int { return cmp.Compare(a.origin, b.origin) })
	if len(r.waiting) > maxWaiting {
		r.remove(slices.MinFunc(r.waiting, func(a, b *waiter) int { return cmp.Compare(a.surprise, b.surprise) }))
	}
}

func (r *receiver) remove(w *waiter) {
	r.waiting = slices.DeleteFunc(r.waiting, func(other *waiter) bool { return other == w })
}
