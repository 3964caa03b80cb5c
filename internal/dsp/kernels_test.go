package dsp

import (
	"bytes"
	"math"
	"math/bits"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
)

func noise(seed uint64, n int) []complex64 {
	rng := rand.New(rand.NewPCG(seed, uint64(n)))
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex(float32(rng.NormFloat64()), float32(rng.NormFloat64()))
	}
	return x
}

func near(t *testing.T, got, want []complex64, tolerance float32) {
	t.Helper()
	for i := range want {
		if !(Abs(got[i]-want[i]) <= tolerance) {
			t.Fatalf("element %d of %d is %v, want %v", i, len(want), got[i], want[i])
		}
	}
}

// A kernel fills dst from a and b, which are amply long.
type kernel func(dst, a, b []complex64)

func TestKernelsMatchTheirTwins(t *testing.T) {
	raw := make([]byte, 4096)
	for i := range raw {
		raw[i] = byte(i*151 + i/256)
	}
	taps := Floats(noise(9, 11))[:21]
	filter := NewPolyphase(40, 7, func(t float64) float64 { return Sinc(t/2) * Kaiser(t/20, 5) })
	const gain = 0.3 - 2i
	first := func(dst []complex64, v complex64) { copy(dst, []complex64{v}) }
	slide := func(f func(sum, oldest []float32, src []complex64, gain float32) float32) kernel {
		return func(d, a, _ []complex64) { first(d, complex(f(Floats(d)[:len(d)], Floats(d)[len(d):], a, 0.7), 0)) }
	}
	for name, pair := range map[string][2]kernel{
		"FromU8":    {func(d, _, _ []complex64) { FromU8(d, raw) }, func(d, _, _ []complex64) { fromU8Go(Floats(d), raw) }},
		"FromS8":    {func(d, _, _ []complex64) { FromS8(d, raw) }, func(d, _, _ []complex64) { fromS8Go(Floats(d), raw) }},
		"FromS16":   {func(d, _, _ []complex64) { FromS16(d, raw) }, func(d, _, _ []complex64) { fromS16Go(Floats(d), raw) }},
		"Mul":       {Mul, mulGo},
		"MulConj":   {MulConj, mulConjGo},
		"GroupDot":  {GroupDot, groupDotGo},
		"Affine":    {func(d, a, _ []complex64) { Affine(d, a, 3, gain) }, func(d, a, _ []complex64) { affineGo(d, a, 3, gain) }},
		"AddScaled": {func(d, a, _ []complex64) { AddScaled(d, a, gain) }, func(d, a, _ []complex64) { addScaledGo(d, a, gain) }},
		"Split": {
			func(d, a, _ []complex64) { Split(d[:len(d)/2], d[len(d)/2:], a) },
			func(d, a, _ []complex64) { splitGo(d[:len(d)/2], d[len(d)/2:], a) },
		},
		"Power":       {func(d, a, _ []complex64) { Power(Floats(d), a) }, func(d, a, _ []complex64) { powerGo(Floats(d), a) }},
		"GroupEnergy": {func(d, a, _ []complex64) { GroupEnergy(Floats(d), a) }, func(d, a, _ []complex64) { groupEnergyGo(Floats(d), a) }},
		"Softmax":     {func(d, a, _ []complex64) { Softmax(Floats(d), Floats(a), 9) }, func(d, a, _ []complex64) { softmaxGo(Floats(d), Floats(a)[:2*len(d)], 9) }},
		"Weigh":       {func(d, a, b []complex64) { Weigh(d, a, Floats(b)) }, func(d, a, b []complex64) { weighGo(d, a, Floats(b)) }},
		"SlidePower":  {slide(SlidePower), slide(slidePowerGo)},
		"Dot":         {func(d, a, _ []complex64) { first(d, Dot(d, a)) }, func(d, a, _ []complex64) { first(d, dotGo(d, a)) }},
		"Sum":         {func(d, _, _ []complex64) { first(d, Sum(d)) }, func(d, _, _ []complex64) { first(d, sumGo(d)) }},
		"Peak": {
			func(d, _, _ []complex64) { first(d, complex(Peak(d), 0)) },
			func(d, _, _ []complex64) { first(d, complex(peakGo(d), 0)) },
		},
		"FIR": {func(d, a, _ []complex64) { FIR(d, a, taps) }, func(d, a, _ []complex64) { firGo(d, a, taps) }},
		"Interpolate": {
			func(d, a, _ []complex64) { filter.Interpolate(d, a, 12345678901, 7654321098) },
			func(d, a, _ []complex64) { filter.interpolateGo(d, a, 12345678901, 7654321098) },
		},
	} {
		t.Run(name, func(t *testing.T) {
			a, b := noise(1, 2000), noise(2, 2000)
			for n := range 100 {
				// The cells on either side catch a write out of bounds.
				const guard = 9
				got := noise(3, n+2*guard)
				want := slices.Clone(got)
				pair[0](got[guard:guard+n], a[n%4:], b[n%3:])
				pair[1](want[guard:guard+n], a[n%4:], b[n%3:])
				near(t, got, want, 1e-4)
			}
		})
	}
}

func TestIntegerSamplesRoundTripAndSaturate(t *testing.T) {
	raw := make([]byte, 1032)
	for i := range raw {
		raw[i] = byte(i*7 + i/256)
	}
	for name, c := range map[string]struct {
		from     func([]complex64, []byte)
		to       func([]byte, []complex64)
		extremes []byte
	}{
		"u8": {FromU8, ToU8, []byte{255, 0}}, "s8": {FromS8, ToS8, []byte{127, 128}}, "s16": {FromS16, ToS16, []byte{255, 127, 0, 128}},
	} {
		x, back := make([]complex64, len(raw)/len(c.extremes)), make([]byte, len(raw))
		c.from(x, raw)
		if c.to(back, x); !bytes.Equal(back, raw) {
			t.Errorf("%s does not survive a round trip", name)
		}
		for i := range x {
			x[i] = complex(1e30, -1e30)
		}
		if c.to(back, x); !bytes.Equal(back, bytes.Repeat(c.extremes, len(x))) {
			t.Errorf("%s does not saturate", name)
		}
	}
}

func TestRotateKeepsItsPhaseOverLongBlocks(t *testing.T) {
	x := noise(1, 100_003)
	want := make([]complex64, len(x))
	for i := range x {
		want[i] = Times(x[i], Phasor(0.3-0.01234567*float64(i)))
	}
	Rotate(x, x, 0.3, -0.01234567)
	near(t, x, want, 5e-5)
}

func TestFFTMatchesGonum(t *testing.T) {
	for n := 1; n <= 8192; n *= 2 {
		x := noise(1, n)
		wide, want := make([]complex128, n), make([]complex64, n)
		for i := range x {
			wide[i] = complex128(x[i])
		}
		for i, v := range fourier.NewCmplxFFT(n).Coefficients(nil, wide) {
			want[i] = complex64(v)
		}
		fft, got := NewFFT(n), make([]complex64, n)
		fft.Forward(got, x)
		near(t, got, want, 3e-4)
		fft.Inverse(got, got)
		Affine(got, got, 1/float32(n), 0)
		near(t, got, x, 1e-5)
	}
}

func TestWalshHadamardCorrelatesWithEachRow(t *testing.T) {
	for n := 1; n <= 256; n *= 2 {
		x, want := noise(1, n), make([]complex64, n)
		for m := range want {
			for i, v := range x {
				want[m] += Scaled(v, float32(1-bits.OnesCount(uint(i&m))%2*2))
			}
		}
		twin := slices.Clone(x)
		WalshHadamard(x)
		walshHadamardGo(twin)
		near(t, x, want, 1e-4)
		near(t, twin, want, 1e-4)
	}
}

func TestInterpolateFindsAToneBetweenSamples(t *testing.T) {
	filter := NewPolyphase(16, 9, func(t float64) float64 { return Sinc(t) * Kaiser(t/8, 7) })
	tone := make([]complex64, 200)
	for i := range tone {
		tone[i] = Phasor(0.2 * float64(i))
	}
	const position, step = 1 << 30, 3 << 31
	got := make([]complex64, filter.Available(len(tone), position, step))
	filter.Interpolate(got, tone, position, step)
	if len(got) != 124 {
		t.Errorf("%d outputs are available, want 124", len(got))
	}
	for i, v := range got {
		want := phasor128(0.2 * (float64(filter.Lead()) + 0.25 + 1.5*float64(i)))
		if cmplx.Abs(complex128(v)-want) > 2e-3 {
			t.Fatalf("output %d is %v, want %v", i, v, want)
		}
	}
}

func TestExpNegative(t *testing.T) {
	for x := 0.0; x > -40; x -= 0.013 {
		if got := float64(ExpNegative(float32(x))); math.Abs(got/math.Exp(x)-1) > 2e-4 {
			t.Fatalf("exp(%g) = %g", x, got)
		}
	}
}

func BenchmarkKernels(b *testing.B) {
	const n = 1024
	dst, x, raw := make([]complex64, 4*n), noise(1, 4*n+64), make([]byte, 2*n)
	taps, fft1k, fft4k := Floats(noise(2, 32)), NewFFT(n), NewFFT(4*n)
	filter := NewPolyphase(16, 8, Sinc)
	for _, k := range []struct {
		name    string
		samples int
		run     func()
	}{
		{"FromU8", n, func() { FromU8(dst[:n], raw) }},
		{"ToS8", n, func() { ToS8(raw, x[:n]) }},
		{"Rotate", n, func() { Rotate(dst[:n], x, 0.1, 0.01) }},
		{"FIR64", n, func() { FIR(dst[:n], x, taps) }},
		{"Interpolate16", n, func() { filter.Interpolate(dst[:n], x, 0, 125<<25) }},
		{"FFT1024", n, func() { fft1k.Forward(dst, x) }},
		{"FFT4096", 4 * n, func() { fft4k.Forward(dst, x) }},
		{"WalshHadamard64", 64, func() { copy(dst, x[:64]); WalshHadamard(dst[:64]) }},
	} {
		b.Run(k.name, func(b *testing.B) {
			for b.Loop() {
				k.run()
			}
			b.ReportMetric(float64(b.N*k.samples)/b.Elapsed().Seconds()/1e6, "MS/s")
		})
	}
}
