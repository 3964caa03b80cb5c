package channel

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g ± %g", what, got, want, tolerance)
	}
}

func ones(n int) []complex64 { return slices.Repeat([]complex64{1}, n) }

func through(tb testing.TB, m Impairments, rate float64, in []complex64, block int) (out []complex64) {
	tb.Helper()
	p, err := NewPath(m, rate)
	if err != nil {
		tb.Fatal(err)
	}
	for part := range slices.Chunk(in, block) {
		out = p.Process(out, part)
	}
	return p.Flush(out)
}

func TestNoiseIsWhiteAndGaussianIntoTheTails(t *testing.T) {
	x := make([]complex64, 4<<20)
	NewNoise(1).Add(x, 2)
	n := float64(len(x))
	near(t, "power", Energy(x)/n, 2, 0.004)
	for _, limit := range []float32{0, 0.1, 1, 2, 3, 3.7, 4.2} {
		var above, below float64
		for _, v := range x {
			if real(v) > limit {
				above++
			}
			if imag(v) < -limit {
				below++
			}
		}
		want := n * math.Erfc(float64(limit)/math.Sqrt2) / 2
		near(t, "upper tail of I", above, want, 4*math.Sqrt(want))
		near(t, "lower tail of Q", below, want, 4*math.Sqrt(want))
	}
	var lagged, squared complex128
	for i, v := range x[1:] {
		lagged += complex128(v) * cmplx.Conj(complex128(x[i]))
		squared += complex128(v * v)
	}
	near(t, "correlation at one sample", cmplx.Abs(lagged)/n, 0, 0.004)
	near(t, "correlation of I with Q", cmplx.Abs(squared)/n, 0, 0.005)
}

func TestPathMatchesItsFormula(t *testing.T) {
	const rate = 48000
	m := Impairments{Gain: -6, Delay: 20.37, Phase: 1, Offset: 1234, Drift: -900, Clock: 700,
		Taps: []Tap{{}, {Delay: 3.5, Phase: 2}}}
	for _, tone := range []float64{0, 0.11, -0.3, 0.38} {
		in := make([]complex64, 20000)
		for n := range in {
			in[n] = complex64(turn(tone * float64(n)))
		}
		out := through(t, m, rate, in, 999)
		near(t, "length", float64(len(out)), 20000/1.0007+23.87, 1)
		worst := 0.0
		for n := 40; n < len(out)-20; n++ {
			since := float64(n) - m.Delay
			rays := turn(tone*since*1.0007) + turn(tone*(since-3.5)*1.0007)*cmplx.Rect(1, 2)
			s := since / rate
			want := rays * cmplx.Rect(math.Pow(10, -0.3)/math.Sqrt2, 1) * turn(1234*s-450*s*s)
			worst = max(worst, cmplx.Abs(complex128(out[n])-want))
		}
		near(t, "error", worst, 0, 0.003)
	}
}

func TestZeroImpairmentsChangeNothing(t *testing.T) {
	in := make([]complex64, 5000)
	NewNoise(2).Add(in, 1)
	if !slices.Equal(through(t, Impairments{}, 1e6, in, 77), in) {
		t.Error("the samples changed")
	}
}

func TestResultsDoNotDependOnBlockCuts(t *testing.T) {
	in, cut := make([]complex64, 20000), make([]complex64, 20000)
	NewNoise(3).Add(in, 1)
	noise := NewNoise(3)
	for part := range slices.Chunk(cut, 7) {
		noise.Add(part, 1)
	}
	if !slices.Equal(in, cut) {
		t.Error("the noise differs")
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for range 10 {
		m := Field{Offset: 50e3, Drift: 2e6, Clock: MaxClock}.Draw(rng)
		m.Taps = []Tap{{Delay: 300 * rng.Float64()}, {Delay: 2.2, Gain: -3}}
		m.Fading = Fading{Satellite, 2400, 7}
		if !slices.Equal(through(t, m, 1e6, in, len(in)), through(t, m, 1e6, in, 1+rng.IntN(50))) {
			t.Fatalf("%+v: the output differs", m)
		}
	}
}

func TestFadingHasTheJakesCorrelation(t *testing.T) {
	const spread, runs = 0.002, 300
	for _, lag := range []int{0, 100, 191, 305} {
		var sum complex128
		for seed := range uint64(runs) {
			h := ones(4000 + lag)
			NewFader(Fading{Model: Rayleigh, Spread: spread}, 1, seed).Apply(h)
			for n := range 4000 {
				sum += complex128(h[n+lag]) * cmplx.Conj(complex128(h[n]))
			}
		}
		near(t, "correlation", real(sum)/runs/4000, math.J0(2*math.Pi*spread*float64(lag)), 0.04)
	}
}

func TestFadingDistributions(t *testing.T) {
	// The chances that the power is under 0.1 come from each model's density.
	for f, deep := range map[Fading]float64{
		{Rayleigh, 0, 0}: 0.0952, {Rayleigh, 0.1, 0}: 0.0952, {Rice, 0.1, 7}: 0.0096,
		{Satellite, 0, 7}: 0.129, {Satellite, 1, 7}: 0.129,
	} {
		const runs = 10000
		var power, faded float64
		for seed := range uint64(runs) {
			h, fader := ones(1), NewFader(f, 1, seed)
			fader.Skip(1000)
			fader.Apply(h)
			if power += Energy(h); Energy(h) < 0.1 {
				faded++
			}
		}
		near(t, string(f.Model)+" power", power/runs, 1, 0.05)
		near(t, string(f.Model)+" deep fades", faded/runs, deep, 4*math.Sqrt(deep/runs))
	}
}

func TestSkipLandsWhereApplyDoes(t *testing.T) {
	f := Fading{Satellite, 1000, 7}
	all, last := ones(300_007), ones(100)
	NewFader(f, 1e6, 5).Apply(all)
	skipping := NewFader(f, 1e6, 5)
	skipping.Skip(3)
	skipping.Skip(len(all) - 103)
	skipping.Apply(last)
	near(t, "difference", cmplx.Abs(complex128(last[99]-all[len(all)-1])), 0, 1e-5)
}

func TestBranchesShareShadowingOnly(t *testing.T) {
	a, b := ones(20000), ones(20000)
	first := NewFader(Fading{Satellite, 1, 60}, 1, 1)
	first.Apply(a)
	first.Branch(2).Apply(b)
	changes := 0
	for n := 1; n < len(a); n++ {
		if (real(a[n]) > 1) != (real(b[n]) > 1) {
			t.Fatalf("the states differ at %d", n)
		}
		if (real(a[n]) > 1) != (real(a[n-1]) > 1) {
			changes++
		}
	}
	near(t, "changes of state", float64(changes), 2*20000/(clearRun+shadowRun), 35)
	if slices.Equal(a, b) {
		t.Error("the branches fade together")
	}
}

func TestQuantiseRoundsAndClips(t *testing.T) {
	x := []complex64{complex(3, -3), complex(0.5, -0.001)}
	Quantise(x, 0.1)
	near(t, "clipped", cmplx.Abs(complex128(x[0])-(1-1i)), 0, 1e-6)
	near(t, "rounded", cmplx.Abs(complex128(x[1])-(76.5-0.5i)/127.5), 0, 1e-6)
}

func TestBadImpairmentsAreRefused(t *testing.T) {
	for _, m := range []Impairments{
		{Delay: -1}, {Delay: 1e12}, {Clock: -1e6}, {Offset: math.NaN()}, {Gain: 1e9}, {Taps: []Tap{{Delay: -1}}},
		{Fading: Fading{Model: "wavy"}}, {Fading: Fading{Rayleigh, -1, 0}}, {Fading: Fading{Rice, 1, math.Inf(1)}},
	} {
		if _, err := NewPath(m, 1e6); err == nil {
			t.Errorf("accepted %+v", m)
		}
	}
}

func benchmarkStage(b *testing.B, stage func(samples []complex64)) {
	in, work := ones(8192), ones(8192)
	for b.Loop() {
		copy(work, in)
		stage(work)
	}
	b.ReportMetric(float64(b.N*len(in))/b.Elapsed().Seconds()/1e6, "MS/s")
}

func BenchmarkNoise(b *testing.B) {
	noise := NewNoise(1)
	benchmarkStage(b, func(x []complex64) { noise.Add(x, 1) })
}

func BenchmarkFader(b *testing.B) {
	benchmarkStage(b, NewFader(Fading{Model: Rayleigh, Spread: 2400}, 2.4e6, 1).Apply)
}

func BenchmarkQuantise(b *testing.B) {
	benchmarkStage(b, func(x []complex64) { Quantise(x, 0.01) })
}

func BenchmarkFieldPath(b *testing.B) {
	p, err := NewPath(Field{50e3, 2e3, 40}.Draw(rand.New(rand.NewPCG(1, 1))), 2.4e6)
	if err != nil {
		b.Fatal(err)
	}
	var out []complex64
	benchmarkStage(b, func(x []complex64) { out = p.Process(out[:0], x) })
}
