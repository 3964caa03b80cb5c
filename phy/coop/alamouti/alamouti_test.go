package alamouti

import (
	"math"
	"testing"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/channel"
	"github.com/skua-sdr/skua/phy/qam"
)

// air returns random complex data, and one frame of it through a random channel.
func air(random *channel.Noise, delay int, noise float64) (data, received []complex64, c Channel) {
	data, received, c.Delay = make([]complex64, Data), make([]complex64, Frame), delay
	random.Add(data, 1)
	random.Add(c.Gains[:], 1)
	random.Add(received, noise)
	for i, start := range starts(delay) {
		var frame [Frame]complex64
		Role(i+1).Build(frame[:], data)
		dsp.AddScaled(received[start:], frame[:], c.Gains[i])
	}
	return data, received, c
}

func TestEveryDelayInEitherOrderIsExactWithoutNoise(t *testing.T) {
	random := channel.NewNoise(1)
	for delay := -Prefix; delay <= Prefix; delay++ {
		data, received, _ := air(random, delay, 0)
		got := Estimate(received, min(0, Prefix*delay/max(1, -delay, delay)), max(0, Prefix*delay/max(1, -delay, delay)))
		if got != delay {
			t.Fatalf("estimated delay %d, want %d", got, delay)
		}
		looks := make([]qam.Look, Data)
		Fit(received, got).Combine(looks, received)
		for i, l := range looks {
			if dsp.Abs(l.Value-data[i]) > 1e-4 {
				t.Fatalf("delay %d: symbol %d is %v, want %v", delay, i, l.Value, data[i])
			}
		}
	}
}

func TestTheChannelEstimateReachesTheCramerRaoBound(t *testing.T) {
	const trials, noise = 3000, 1e-3
	random := channel.NewNoise(2)
	for delay, bound := range map[int]float64{0: 0.0625, 8: 0.0857, 16: 0.1333} {
		var squared float64
		for range trials {
			_, received, c := air(random, delay, noise)
			got := Fit(received, Estimate(received, 0, Prefix))
			squared += float64(dsp.Norm(got.Gains[0]-c.Gains[0])+dsp.Norm(got.Gains[1]-c.Gains[1])) / trials
		}
		if math.Abs(Bound(delay)-bound) > 1e-4 || math.Abs(squared/noise/bound-1) > 0.05 {
			t.Errorf("delay %d: squared error %.4f N0 and bound %.4f, want %.4f", delay, squared/noise, Bound(delay), bound)
		}
	}
}
