package dsp

import "sync"

// An FFT transforms blocks of one length, in Stockham's radix-4 order, which
// needs no bit reversal. It holds scratch space, so each goroutine needs its own.
type FFT struct {
	forward, inverse *fftPlan
	scratch          []complex64
}

// An fftPlan holds the twiddles of one length and direction.
type fftPlan struct {
	// passes[i] holds w^p, then w^2p, then w^3p for each butterfly p of pass i.
	passes [][]complex64
	// turn is the quarter turn of the butterflies: -1 forward, +1 inverse.
	turn float32
}

type fftKey struct {
	n    int
	turn float32
}

var fftPlans = struct {
	sync.Mutex
	byKey map[fftKey]*fftPlan
}{byKey: map[fftKey]*fftPlan{}}

// NewFFT prepares transforms of length n, a power of two.
func NewFFT(n int) *FFT {
	if n < 1 || n&(n-1) != 0 {
		panic("dsp: FFT length is not a power of two")
	}
	return &FFT{forward: planFFT(n, -1), inverse: planFFT(n, 1), scratch: make([]complex64, n)}
}

func planFFT(n int, turn float32) *fftPlan {
	fftPlans.Lock()
	defer fftPlans.Unlock()
	key := fftKey{n, turn}
	if plan, ok := fftPlans.byKey[key]; ok {
		return plan
	}
	plan := &fftPlan{turn: turn}
	for ; n >= 4; n /= 4 {
		twiddles := make([]complex64, 0, 3*n/4)
		for k := 1; k <= 3; k++ {
			for p := range n / 4 {
				twiddles = append(twiddles, Phasor(float64(turn)*float64(k*p)/float64(n)))
			}
		}
		plan.passes = append(plan.passes, twiddles)
	}
	fftPlans.byKey[key] = plan
	return plan
}

// Len is the length of a block.
func (f *FFT) Len() int { return len(f.scratch) }

// Forward sets dst[k] to the sum of src[i]·exp(-2πj·ik/n). dst may be src.
func (f *FFT) Forward(dst, src []complex64) { f.transform(dst, src, f.forward) }

// Inverse is Forward with the opposite sign. The two together scale by n.
func (f *FFT) Inverse(dst, src []complex64) { f.transform(dst, src, f.inverse) }

func (f *FFT) transform(dst, src []complex64, plan *fftPlan) {
	n := f.Len()
	dst, src = dst[:n], src[:n]
	to, spare, stride := f.scratch, dst, 1
	for _, twiddles := range plan.passes {
		if 4*stride == n {
			to = dst // the last pass reads and writes the same places
		}
		if !radix4Vector(to, src, twiddles, stride, plan.turn) {
			radix4Go(to, src, twiddles, stride, plan.turn)
		}
		src, to, spare = to, spare, to
		stride *= 4
	}
	switch {
	case n == 1:
		dst[0] = src[0]
	case stride < n && !radix2Vector(dst, src):
		radix2Go(dst, src)
	}
}

func radix4Go(dst, src, twiddles []complex64, stride int, turn float32) {
	quarter, butterflies := len(dst)/4, len(twiddles)/3
	for p := range butterflies {
		w1, w2, w3 := twiddles[p], twiddles[butterflies+p], twiddles[2*butterflies+p]
		for q := range stride {
			in, out := stride*p+q, 4*stride*p+q
			a, b, c, d := src[in], src[in+quarter], src[in+2*quarter], src[in+3*quarter]
			turned := complex(-turn*imag(b-d), turn*real(b-d))
			dst[out] = (a + c) + (b + d)
			dst[out+stride] = Times(a-c+turned, w1)
			dst[out+2*stride] = Times((a+c)-(b+d), w2)
			dst[out+3*stride] = Times(a-c-turned, w3)
		}
	}
}

func radix2Go(dst, src []complex64) {
	half := len(dst) / 2
	for i := range half {
		a, b := src[i], src[half+i]
		dst[i], dst[half+i] = a+b, a-b
	}
}
