package dsp

import "slices"

// A Backlog holds the recent part of a stream, addressed by position in the
// stream. The zero value is empty, at position 0.
type Backlog struct {
	samples []complex64
	base    int64 // position of samples[0]
	start   int64 // first position still wanted
}

// NewBacklog returns a backlog that holds so many zeros before position 0.
func NewBacklog(lead int) Backlog {
	return Backlog{samples: make([]complex64, lead), base: -int64(lead), start: -int64(lead)}
}

// Start is the first position held.
func (b *Backlog) Start() int64 { return b.start }

// End is the position of the next sample to come.
func (b *Backlog) End() int64 { return b.base + int64(len(b.samples)) }

// Append adds samples at the end.
func (b *Backlog) Append(samples []complex64) { copy(b.extend(len(samples)), samples) }

// Pad adds n zeros at the end.
func (b *Backlog) Pad(n int) { clear(b.extend(n)) }

func (b *Backlog) extend(n int) []complex64 {
	// Moving down only when three quarters are stale keeps the cost of each
	// sample small and the buffer in cache. One too large for that moves sooner.
	const large = 1 << 17
	stale, held := int(b.start-b.base), int(b.End()-b.start)
	if stale >= min(3*held, max(held/4, large)) || stale > 0 && len(b.samples)+n > cap(b.samples) && stale >= held/2 {
		b.samples = b.samples[:copy(b.samples, b.samples[stale:])]
		b.base = b.start
	}
	if len(b.samples)+n > cap(b.samples) {
		b.samples = slices.Grow(b.samples, len(b.samples)+n) // doubling leaves the least garbage
	}
	var added []complex64
	b.samples, added = Extend(b.samples, n)
	return added
}

// At returns n samples from a position on. They stay valid until more are added.
func (b *Backlog) At(position int64, n int) []complex64 {
	i := int(position - b.base)
	return b.samples[i:len(b.samples):len(b.samples)][:n]
}

// Discard lets go of everything before a position.
func (b *Backlog) Discard(before int64) { b.start = max(b.start, min(before, b.End())) }

// Extend lengthens x by n samples of any value, and returns it with the new part.
func Extend(x []complex64, n int) (whole, added []complex64) {
	whole = slices.Grow(x, n)[:len(x)+n]
	return whole, whole[len(x):]
}

// Resize returns n elements of any value, in x's storage if they fit.
func Resize[T any](x []T, n int) []T { return slices.Grow(x[:0], n)[:n] }
