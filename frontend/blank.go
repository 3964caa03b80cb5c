package frontend

import "github.com/skua-sdr/skua/internal/dsp"

// A stretch has an impulse if I or Q somewhere has impulseTrigger times the power
// of the surroundings: 4.5 standard deviations of noise. Then every sample above
// impulseLimit times that power goes.
const (
	impulseTrigger = 10
	impulseLimit   = 6
)

// A Blanker zeroes impulses: samples far stronger than what comes both before and
// after them. The start and end of a strong burst are steps, and pass unharmed.
type Blanker struct {
	stretch int // samples judged together
	input   dsp.Backlog
	// before and during are the levels of the stretch last put out and of the
	// next; during is negative until it has been measured.
	before, during float32
}

// NewBlanker returns a stage for a stream that carries a signal of the given
// bandwidth, which sets how long the signal's own power takes to average out.
func NewBlanker(rate, bandwidth float64) *Blanker {
	return &Blanker{stretch: 4 * max(64, int(16*rate/bandwidth)), during: -1}
}

// Process implements [Stage].
func (b *Blanker) Process(dst, src []complex64) []complex64 {
	b.input.Append(src)
	for at := b.input.Start(); b.input.End()-at >= int64(2*b.stretch); at += int64(b.stretch) {
		pair := b.input.At(at, 2*b.stretch)
		if b.during < 0 {
			b.during = level(pair[:b.stretch])
		}
		after := level(pair[b.stretch:])
		dst = append(dst, pair[:b.stretch]...)
		blank(dst[len(dst)-b.stretch:], max(b.before, b.during, after))
		b.before, b.during = b.during, after
		b.input.Discard(at + int64(b.stretch))
	}
	return dst
}

// Flush implements [Stage]. With nothing after them to judge by, the last samples
// pass as they are.
func (b *Blanker) Flush(dst []complex64) []complex64 {
	start, end := b.input.Start(), b.input.End()
	b.input.Discard(end)
	return append(dst, b.input.At(start, int(end-start))...)
}

// level is the mean power of the second weakest quarter of x, which impulses in
// two other quarters do not move.
func level(x []complex64) float32 {
	n := len(x) / 4
	a, b, c, d := dsp.Energy(x[:n]), dsp.Energy(x[n:2*n]), dsp.Energy(x[2*n:3*n]), dsp.Energy(x[3*n:])
	return min(max(min(a, b), min(c, d)), max(a, b), max(c, d)) / float32(n)
}

func blank(x []complex64, level float32) {
	if peak := dsp.Peak(x); peak*peak <= impulseTrigger*level {
		return
	}
	for i, v := range x {
		if dsp.Norm(v) > impulseLimit*level {
			x[i] = 0
		}
	}
}
