package frontend

import (
	"math/cmplx"

	"github.com/skua-sdr/skua/internal/dsp"
)

const (
	// balanceCell is how often the estimate moves, in samples.
	balanceCell = 4096
	// balanceMemory, in cells, leaves the estimate's own error 70 dB down.
	balanceMemory = 2048
	// The starting estimate counts for so many cells.
	blindPrior, calibratedPrior = 4, 256
	// No receiver's image is only 14 dB down. A cell that seems so has a real-valued
	// signal on 0 Hz, and is passed over.
	maxImage = 0.2
)

// An IQBalancer removes the mirror image that unequal I and Q paths give a
// zero-IF receiver. It needs no reference: noise, and any signal off 0 Hz, favour
// no phase, so whatever favour there is measures the imbalance.
type IQBalancer struct {
	dc     complex64
	image  complex128
	square complex128 // fading sums over cells
	power  float64

	cell            dsp.Moments
	weights, mirror []complex64
}

// NewIQBalancer returns a stage that subtracts dc and starts from the given
// image, the k in x = s + k·conj(s). Both are 0 for a radio that has not been
// calibrated.
func NewIQBalancer(dc, image complex128) *IQBalancer {
	b := &IQBalancer{dc: complex64(dc), weights: make([]complex64, balanceCell), mirror: make([]complex64, balanceCell)}
	b.setImage(image)
	return b
}

// Image is the present estimate.
func (b *IQBalancer) Image() complex128 { return b.image }

func (b *IQBalancer) setImage(image complex128) {
	b.image, b.weights[0] = image, complex64(image)
	for n := 1; n < balanceCell; n *= 2 {
		copy(b.weights[n:], b.weights[:n])
	}
}

// Process implements [Stage].
func (b *IQBalancer) Process(dst, src []complex64) []complex64 {
	for len(src) > 0 {
		n := min(len(src), balanceCell-int(b.cell.Count))
		var out []complex64
		dst, out = dsp.Extend(dst, n)
		dsp.Affine(out, src, 1, -b.dc)
		b.cell.Add(src[:n])
		dsp.MulConj(b.mirror[:n], b.weights, out)
		dsp.AddScaled(out, b.mirror, -1)
		if src = src[n:]; b.cell.Count == balanceCell {
			b.learn(b.cell.Square(), b.cell.Power())
			b.cell = dsp.Moments{}
		}
	}
	return dst
}

func (b *IQBalancer) learn(square complex128, power float64) {
	if power == 0 || cmplx.Abs(dsp.Image(square, power)) > maxImage {
		return
	}
	if b.power == 0 {
		if b.power = blindPrior * power; b.image != 0 {
			b.power = calibratedPrior * power
		}
		b.square = b.image * complex(2*b.power/(1+real(b.image*cmplx.Conj(b.image))), 0)
	}
	const keep = 1 - 1.0/balanceMemory
	b.square, b.power = keep*b.square+square, keep*b.power+power
	b.setImage(dsp.Image(b.square, b.power))
}

// Flush implements [Stage].
func (*IQBalancer) Flush(dst []complex64) []complex64 { return dst }
