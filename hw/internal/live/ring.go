// Package live holds what the drivers of real radios share: a queue between USB
// and the reader, the watch on levels and losses, and off-centre tuning.
package live

import "sync/atomic"

// A Ring is a bounded queue of bytes from one producer to one consumer. No
// method blocks or allocates, so either may be a USB callback.
type Ring struct {
	bytes         []byte
	written, read atomic.Int64
}

// NewRing returns a ring that holds size bytes.
func NewRing(size int) *Ring { return &Ring{bytes: make([]byte, size)} }

// Len is how many bytes are queued.
func (r *Ring) Len() int { return int(r.written.Load() - r.read.Load()) }

// Space returns free bytes for the producer to fill and then Commit. At the
// ring's seam it is only part of the room.
func (r *Ring) Space() []byte { return r.span(r.written.Load(), len(r.bytes)-r.Len()) }

// Commit queues the first n bytes of Space.
func (r *Ring) Commit(n int) { r.written.Add(int64(n)) }

// Peek returns the oldest bytes, as far as the ring's seam.
func (r *Ring) Peek() []byte { return r.span(r.read.Load(), r.Len()) }

// Discard frees the n oldest bytes.
func (r *Ring) Discard(n int) { r.read.Add(int64(n)) }

func (r *Ring) span(position int64, n int) []byte {
	rest := r.bytes[position%int64(len(r.bytes)):]
	return rest[:min(n, len(rest))]
}

// Put queues all of p, or none if there is no room.
func (r *Ring) Put(p []byte) bool {
	if len(p) > len(r.bytes)-r.Len() {
		return false
	}
	for len(p) > 0 {
		n := copy(r.Space(), p)
		r.Commit(n)
		p = p[n:]
	}
	return true
}

// Take moves up to len(p) bytes into p, and returns how many.
func (r *Ring) Take(p []byte) int {
	taken := 0
	for taken < len(p) && r.Len() > 0 {
		n := copy(p[taken:], r.Peek())
		r.Discard(n)
		taken += n
	}
	return taken
}
