package carrier

import (
	"math"
	"slices"
	"testing"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/channel"
)

func TestFitAndSmoothingFollowTheChannel(t *testing.T) {
	const n = 400
	want := Track{Middle: (n - 1) / 2.0, Freq: 0.031, Drift: -1.3e-4}
	looks, weights := make([]complex64, n), slices.Repeat([]float32{1}, n)
	for k := range looks {
		looks[k] = dsp.Phasor(0.3 + want.PhaseAt(float64(k)))
	}
	channel.NewNoise(1).Add(looks, 1)
	got := new(Fitter).Fit(looks, 0.05, 2e-4)
	if math.Abs(got.Freq-want.Freq) > 2e-4 || math.Abs(got.Drift-want.Drift) > 3e-6 {
		t.Errorf("fitted %+v, want %+v", got, want)
	}

	var s Smoother
	s.Load(looks, weights)
	if reach, _ := s.Choose(0, 3, 100); reach != 3 {
		t.Errorf("chose %d for a turning channel", reach)
	}
	got.Remove(looks, looks)
	s.Load(looks, weights)
	if reach, _ := s.Choose(0, 3, 100); reach != 100 || dsp.Abs(s.Mean(n/2, reach)-dsp.Phasor(0.3)) > 0.2 {
		t.Errorf("chose %d, with mean %v, for a steady channel", reach, s.Mean(n/2, reach))
	}
}
