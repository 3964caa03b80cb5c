package frontend

import "github.com/skua-sdr/skua/internal/dsp"

const (
	// dcCell is how often the estimate moves, in seconds.
	dcCell = 1e-3
	// dcMemory is how many cells it averages. The notch is under 1 Hz wide, so
	// even a 50-baud tone on 0 Hz survives.
	dcMemory = 500
	// A cell pulls no harder than dcOutlier times the usual pull of the last
	// dcSpreadMemory, so a strong burst or a damaged stretch leaves no tail.
	dcOutlier      = 4
	dcSpreadMemory = 32
)

// A DCBlocker removes the constant that a zero-IF receiver adds to its samples.
type DCBlocker struct {
	cell   []complex64 // the samples of an unfinished cell
	cells  int         // how many have been averaged
	dc     complex64
	spread float32
}

// NewDCBlocker returns a stage for a stream at the given rate.
func NewDCBlocker(rate float64) *DCBlocker {
	return &DCBlocker{cell: make([]complex64, 0, max(64, int(rate*dcCell)))}
}

// Process implements [Stage].
func (b *DCBlocker) Process(dst, src []complex64) []complex64 {
	size := cap(b.cell)
	for len(src) > 0 {
		n := min(len(src), size-len(b.cell))
		if n == size {
			dst = b.block(dst, src[:n])
		} else if b.cell = append(b.cell, src[:n]...); len(b.cell) == size {
			dst = b.Flush(dst)
		}
		src = src[n:]
	}
	return dst
}

// Flush implements [Stage].
func (b *DCBlocker) Flush(dst []complex64) []complex64 {
	dst = b.block(dst, b.cell)
	b.cell = b.cell[:0]
	return dst
}

func (b *DCBlocker) block(dst, cell []complex64) []complex64 {
	sum := dsp.Sum(cell)
	if sum == 0 && dsp.Peak(cell) == 0 {
		return append(dst, cell...) // digital silence is a gap, and has no DC to remove
	}
	pull := dsp.Scaled(sum, 1/float32(len(cell))) - b.dc
	size := dsp.Abs(pull)
	if limit := dcOutlier * b.spread; size > limit && limit > 0 {
		pull, size = dsp.Scaled(pull, limit/size), limit
	}
	b.cells = min(b.cells+1, dcMemory)
	b.spread += (size - b.spread) / float32(min(b.cells, dcSpreadMemory))
	b.dc += dsp.Scaled(pull, 1/float32(b.cells))
	// A constant input would otherwise decay into denormals, which are slow.
	if b.spread < 1e-18 {
		b.spread = 0
	}

	dst, out := dsp.Extend(dst, len(cell))
	dsp.Affine(out, cell, 1, -b.dc)
	return dst
}
