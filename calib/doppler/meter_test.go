package doppler

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/skua-sdr/skua/radio"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func proberOf(plan Plan, mode string) *Prober {
	return must(NewProber(plan, must(radio.Mode{Name: mode}.Waveform()), 64, 20*time.Millisecond))
}

func TestAnyProbeDescribesItsPlan(t *testing.T) {
	values := rapid.SliceOfN(rapid.OneOf(rapid.Float64Range(0, maxShift), rapid.SampledFrom([]float64{0, 0.5, 1e3, 2e3, 3e3})), 0, 8)
	rapid.Check(t, func(t *rapid.T) {
		g := Grid{Separate: rapid.Bool().Draw(t, "separate")}
		for _, a := range Axes {
			g.Values[a] = values.Draw(t, a.String())
		}
		g.Values[Offset] = append(g.Values[Offset], -rapid.Float64Range(0, maxShift).Draw(t, "negative"))
		plan := must(GridPlan(g, rapid.IntRange(1, 1000).Draw(t, "packets")))
		index := rapid.IntRange(0, plan.Probes-1).Draw(t, "index")
		if got, ok := parseProbe(proberOf(plan, "dmary").Payload(index)); !ok || got.index != index || !reflect.DeepEqual(got.plan, plan) {
			t.Fatalf("%+v came back as %+v", plan.Grid, got)
		}
	})
}

func TestUsualPlansFitTheUsualProbe(t *testing.T) {
	var wide Grid
	for v := -200e3; v <= 200e3; v += 5e3 {
		wide.Values[Offset] = append(wide.Values[Offset], v)
	}
	wide.Values[Drift], wide.Values[Spread] = []float64{0, 300, 2e3, 20e3}, []float64{0, 40, 500, 5e3}
	for _, plan := range []Plan{must(GridPlan(wide, 100)), must(PassPlan(must(Pass(550e3, 90, 2e9)), 7300, 0.1))} {
		for _, mode := range []string{"dmary", "horus"} {
			prober := proberOf(plan, mode)
			got, ok := parseProbe(prober.Payload(4000))
			if prober.Bytes != 64 || !ok || !slices.Equal(got.plan.Cells, plan.Cells) || math.Abs(got.imposed.Offset-plan.Imposed(4000).Offset) > 0.01 {
				t.Errorf("%s takes %d bytes, and gave %v", mode, prober.Bytes, got.imposed)
			}
		}
	}
}

// meter hears those probes of a plan to which heard gives an offset, in a stretch of
// the run counted in probes.
func meter(plan Plan, from, to int, heard func(probe int) (offset float64, ok bool)) Result {
	var m Meter
	prober := proberOf(plan, "dmary")
	m.Add(radio.Packet{Payload: []byte("not a probe")})
	for i := from; i < to; i++ {
		if offset, ok := heard(i); ok {
			p := radio.Packet{Payload: prober.Payload(i), Time: float64(i-from) * prober.Period.Seconds(), Duration: prober.AirTime, Offset: offset}
			m.Add(p)
			m.Add(p)
		}
	}
	return m.Results(float64(to-from-1)*prober.Period.Seconds() + prober.AirTime)[0]
}

func counts(r Result) (pairs [][2]int) {
	for _, row := range r.Rows {
		pairs = append(pairs, [2]int{row.Received, row.Sent})
	}
	return pairs
}

func TestOnlyProbesSentWhileListeningCount(t *testing.T) {
	plan := must(GridPlan(Grid{Values: [3][]float64{{0, 1e3, 2e3, 3e3}}}, 10))
	one := func(probe int) (float64, bool) { return 1100, probe == 15 }
	if got := counts(meter(plan, 0, 40, one)); !slices.Equal(got, [][2]int{{0, 10}, {1, 10}, {0, 10}, {0, 10}}) {
		t.Errorf("the whole run gave %v", got)
	}
	if got := counts(meter(plan, 7, 22, one)); !slices.Equal(got, [][2]int{{0, 3}, {1, 10}, {0, 2}, {0, 0}}) {
		t.Errorf("a part gave %v", got)
	}
}

func TestToleranceIsUnbrokenAndFreeOfTheCrystal(t *testing.T) {
	plan := must(GridPlan(Grid{Values: [3][]float64{{-30, -20, -10, 0, 10, 20, 30}, {5, 50}}}, 10))
	r := meter(plan, 0, plan.Probes, func(probe int) (float64, bool) {
		c := plan.Imposed(probe)
		lost := map[float64]int{-20: 2, 10: 1}[c.Offset]
		return c.Offset + 777, probe%10 >= lost && c.Drift == 5
	})
	want := []Tolerance{{Offset, true, -10, 30, []float64{-20}, 10}, {Drift, true, 5, 5, []float64{50}, 5}}
	if crystal, _ := r.Crystal(); crystal != 777 || !reflect.DeepEqual(r.Tolerances(), want) {
		t.Errorf("a crystal of %v, and %+v", crystal, r.Tolerances())
	}
}

func TestPlainProbesAreCountedByMeasuredOffset(t *testing.T) {
	plan := must(PlainPlan(100))
	r := meter(plan, 0, 100, func(probe int) (float64, bool) { return 10*float64(probe) + 1, probe < 45 || probe >= 55 })
	if total := r.Total(); len(r.Rows) != 11 || total.Sent != 100 || total.Received != 90 || counts(r)[5] != [2]int{0, 10} || r.Rows[5].From != 450 {
		t.Errorf("got %+v", r.Rows)
	}
	steady := meter(plan, 0, 100, func(probe int) (float64, bool) { return 9 + float64(probe%3), true })
	if got := counts(steady); !slices.Equal(got, [][2]int{{100, 100}}) {
		t.Errorf("a steady offset gave %v", got)
	}
}

func TestSweepOfAPass(t *testing.T) {
	track := must(Pass(550e3, 90, 2e9))
	plan := must(PassPlan(track, 21, track.Duration()/20))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	sweep := Sweep{EbN0: 10, Freq: 2e9}
	whole := must(sweep.Run(ctx, radio.Mode{}, plan))
	if low, high := whole.OffsetRange(); whole.Total().Received != 21 || math.Abs(high-track[0].Offset) > 20 || math.Abs(low+high) > 20 {
		t.Errorf("received %d, from %v to %v Hz", whole.Total().Received, low, high)
	}
	sweep.Progress = func(int) { cancel() }
	plan.Probes = 10_000 // more than there can be workers
	if part, err := sweep.Run(ctx, radio.Mode{}, plan); !errors.Is(err, context.Canceled) || !reflect.DeepEqual(part.Arrivals[0], whole.Arrivals[0]) {
		t.Errorf("an interrupted sweep gave %v", err)
	}
}

func FuzzMeter(f *testing.F) {
	grid := Grid{Values: [3][]float64{{-1e3, 0, 1e3}, {5}, {0, 40}}}
	for _, plan := range []Plan{must(PlainPlan(9)), must(GridPlan(grid, 3)), must(PassPlan(Track{{0, 1e3}, {9, -1e3}}, 10, 1))} {
		f.Add(proberOf(plan, "dmary").Payload(1), proberOf(plan, "dmary").Payload(5))
	}
	f.Fuzz(func(t *testing.T, first, second []byte) {
		var m Meter
		m.Add(radio.Packet{Payload: first, Time: 1, Duration: 0.1, Offset: -300})
		m.Add(radio.Packet{Payload: second, Time: 2, Duration: 0.1, Offset: 700})
		received := m.Ignored
		for _, r := range m.Results(3) {
			r.Tolerances()
			for _, row := range r.Rows {
				if received += row.Received; row.Received > row.Sent || row.Sent > row.Planned {
					t.Fatalf("%+v", row)
				}
			}
		}
		if received != 2 {
			t.Errorf("%d of 2 packets are accounted for", received)
		}
	})
}
