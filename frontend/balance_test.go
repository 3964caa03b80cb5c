package frontend_test

import (
	"math/cmplx"
	"slices"
	"testing"

	"github.com/skua-sdr/skua/frontend"
	"github.com/skua-sdr/skua/internal/dsp"
)

func TestIQBalancerRemovesTheImageBlindly(t *testing.T) {
	const n, tail = 1 << 20, 1 << 18
	image := cmplx.Rect(0.0562, 2) // 25 dB down
	x := whiteNoise(n)
	dsp.AddScaled(x, toneAt(n, 0.11), 10)
	for i, s := range x {
		x[i] = s + complex64(image)*dsp.Conj(s) + 3
	}
	y := through(frontend.NewIQBalancer(0, 0), x)
	level := func(turns float64) float64 {
		return dsp.Decibels(float64(dsp.Norm(dsp.Dot(y[n-tail:], toneAt(tail, turns)))) / tail / tail)
	}
	if rejection := level(0.11) - level(-0.11); rejection < 55 {
		t.Errorf("the image is %.1f dB down", rejection)
	}

	var cut []complex64
	balancer := frontend.NewIQBalancer(0, 0)
	for block := range slices.Chunk(x, 1777) {
		cut = balancer.Process(cut, block)
	}
	if difference := errorDB(cut, y); difference > -70 {
		t.Errorf("cutting the stream changes it by %.0f dB", difference)
	}
}

func TestIQBalancerLeavesRealSignalsAndSilenceAlone(t *testing.T) {
	x := whiteNoise(100_000)
	for i := range x {
		x[i] = complex(real(x[i]), imag(x[i])/10)
	}
	clear(x[:10_000])
	if y := through(frontend.NewIQBalancer(0, 0), x); !slices.Equal(x, y) {
		t.Errorf("changed by %.0f dB", errorDB(x, y))
	}
}

func BenchmarkIQBalancer(b *testing.B) {
	x, balancer := whiteNoise(1<<15), frontend.NewIQBalancer(0, 0)
	var y []complex64
	for b.Loop() {
		y = balancer.Process(y[:0], x)
	}
	b.ReportMetric(float64(b.N*len(x))/b.Elapsed().Seconds()/1e6, "MS/s")
}
