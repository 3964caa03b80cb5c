package fsk

import "slices"

// Busy implements [phy.CarrierSenser]. The pilots run through a burst, so until they are
// read its spectral lines must do. Lines that outlast any burst are an interferer's.
func (r *receiver) Busy() bool {
	return slices.ContainsFunc(r.pending, func(b burst) bool { return !b.done }) ||
		slices.ContainsFunc(r.tracks[:], func(t *track) bool {
			return t.live && t.seen == r.now && t.seen-t.born > windowSymbols && t.seen-t.born < heldSymbols
		})
}
