package joint

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy"
	"github.com/skua-sdr/skua/phy/channel"
	"github.com/skua-sdr/skua/phy/fec/codedmod"
	"github.com/skua-sdr/skua/phy/internal/phytest"
)

const rate = chipSamples * nominalChipRate

var (
	field    = channel.Field{Offset: 20e3, Drift: 300, Clock: 40}
	listener = phytest.Must(New(Config{}))
)

// A link has several users send random packets at once through the field channel.
type link struct {
	users  int
	scheme codedmod.Scheme
	bytes  int
	ebN0   float64 // of the weakest
	spread float64 // dB from there to the strongest
	apart  float64 // seconds within which they start
	adjust func(user int, m *channel.Impairments)
}

// mix adds a burst to samples through a path, and returns them with its energy as sent.
func mix(samples []complex64, c Config, payload []byte, m channel.Impairments) ([]complex64, float64) {
	w := phytest.Must(New(c))
	burst := phytest.Must(w.Modulate(nil, payload))
	return phytest.Arrive(samples, w, burst, m), channel.Energy(burst)
}

func (l link) hear(payloads [][]byte, rng *rand.Rand) (samples []complex64) {
	var energy float64
	start, ranks := 5000*rng.Float64(), rng.Perm(l.users)
	for i, payload := range payloads {
		m := field.Draw(rng)
		m.Delay += start + l.apart*rate*rng.Float64()
		m.Gain = l.spread * float64(ranks[i]) / float64(max(1, l.users-1))
		if l.adjust != nil {
			l.adjust(i+1, &m)
		}
		samples, energy = mix(samples, Config{User: i + 1, Scheme: l.scheme}, payload, m)
	}
	channel.NewNoise(rng.Uint64()).Add(samples, channel.NoisePower(energy, l.bytes, l.ebN0))
	return samples
}

func (l link) payloads(rng *rand.Rand) (payloads [][]byte) {
	for range l.users {
		payloads = append(payloads, phytest.Payload(rng, l.bytes))
	}
	return payloads
}

// deliver returns the share of packets that came out, each once and under its own user.
func (l link) deliver(tb testing.TB, rounds int) float64 {
	tb.Helper()
	delivered := 0
	for seed := range uint64(rounds) {
		rng := rand.New(rand.NewPCG(seed, 6))
		payloads := l.payloads(rng)
		for _, f := range phytest.Receive(listener, l.hear(payloads, rng)) {
			if f.Payload == nil {
				continue
			}
			if f.User > l.users || !bytes.Equal(f.Payload, payloads[f.User-1]) {
				tb.Fatalf("round %d: user %d's packet came out wrong, or twice", seed, f.User)
			}
			payloads[f.User-1] = nil
			delivered++
		}
	}
	return float64(delivered) / float64(rounds*l.users)
}

func badUrban(profile string, spread float64) func(int, *channel.Impairments) {
	return func(_ int, m *channel.Impairments) {
		m.Taps, m.Fading = channel.BadUrban()[profile].Taps(rate), channel.Fading{Model: channel.Rayleigh, Spread: spread}
	}
}

func TestUsersAtOnce(t *testing.T) {
	inStep := func(_ int, m *channel.Impairments) { *m = channel.Impairments{Phase: m.Phase} }
	for name, c := range map[string]struct {
		link
		rounds int
	}{
		"one":                {link{users: 1, bytes: 64, ebN0: 9}, 40},
		"four over 6 dB":     {link{users: 4, bytes: 64, ebN0: 11, spread: 6, apart: 1e-3}, 30},
		"four in Bad Urban":  {link{users: 4, bytes: 64, ebN0: 16, apart: 1e-3, adjust: badUrban("bu6", 80)}, 30},
		"fast, long echoes":  {link{users: 4, bytes: 64, ebN0: 20, apart: 1e-3, adjust: badUrban("bu12", 200)}, 10},
		"eight over 6 dB":    {link{users: 8, bytes: 64, ebN0: 13, spread: 6, apart: 1e-3}, 10},
		"eight in Bad Urban": {link{users: 8, bytes: 64, ebN0: 18, apart: 1e-3, adjust: badUrban("bu6", 80)}, 10},
		"eight in step":      {link{users: 8, bytes: 64, ebN0: 15, adjust: inStep}, 10},
		"eight close":        {link{users: 8, bytes: 64, ebN0: 15}, 10},
		"near and far":       {link{users: 3, bytes: 64, ebN0: 13, spread: 30, apart: 3e-3}, 20},
		"longest":            {link{users: 4, bytes: 1024, ebN0: 12, spread: 6, apart: 1e-3}, 2},
		"shortest":           {link{users: 4, bytes: 1, ebN0: 28, spread: 6, apart: 1e-3}, 10},
	} {
		got := c.deliver(t, c.rounds)
		if t.Logf("%s: %.1f%%", name, 100*got); got < 0.9 {
			t.Errorf("%s: only %.0f%% delivered", name, 100*got)
		}
	}
}

func TestEveryScheme(t *testing.T) {
	for _, scheme := range schemes {
		l := link{users: 4, scheme: scheme, bytes: 300, ebN0: 16, spread: 6, apart: 1e-3}
		if scheme == (codedmod.Scheme{Bits: 3}) {
			l.ebN0 += 2
		}
		if got := l.deliver(t, 2); got < 0.85 {
			t.Errorf("%v: only %.0f%% delivered", scheme, 100*got)
		}
	}
}

// traffic has each user send packets of any length and scheme back to back, so that the
// overlaps never end.
func traffic(users, packets int) (samples []complex64, sent [][]byte) {
	rng := rand.New(rand.NewPCG(7, 7))
	for user := 1; user <= users; user++ {
		at := 2400 * rng.Float64()
		for range packets {
			c, payload := Config{User: user, Scheme: schemes[2+rng.IntN(8)]}, phytest.Payload(rng, 1+rng.IntN(200))
			m := field.Draw(rng)
			m.Delay += at
			samples, _ = mix(samples, c, payload, m)
			sent, at = append(sent, payload), at+float64(phytest.Must(New(c)).BurstSamples(len(payload)))
		}
	}
	channel.NewNoise(7).Add(samples, 0.3)
	return samples, sent
}

func TestEndlessOverlapsInBlocksOfAnySize(t *testing.T) {
	samples, sent := traffic(4, 8)
	whole := phytest.Receive(listener, samples)
	for _, payload := range sent {
		if !slices.ContainsFunc(whole, func(f phy.Frame) bool { return bytes.Equal(f.Payload, payload) }) {
			t.Errorf("a packet of %d bytes was lost", len(payload))
		}
	}
	if len(whole) != len(sent) {
		t.Errorf("%d frames of %d", len(whole), len(sent))
	}
	phytest.CheckCuts(t, listener, samples)
}

func TestMeasurements(t *testing.T) {
	m := channel.Impairments{Delay: 3000.4, Offset: -12345, Drift: 250, Clock: 30}
	samples, _ := mix(nil, Config{User: 5}, make([]byte, 1024), m)
	samples, _ = mix(samples, Config{User: 2}, make([]byte, 500), channel.Impairments{Delay: 4000})
	channel.NewNoise(1).Add(samples, 0.5)
	frames := phytest.Receive(listener, samples)
	if len(frames) != 2 || frames[1].User != 5 {
		t.Fatalf("got %d frames", len(frames))
	}
	f, snr := frames[1], dsp.Decibels(rate/nominalBandwidth/0.5)
	if math.Abs(f.Start-m.Delay) > 1 || math.Abs(f.Offset-m.Offset) > 5 || math.Abs(f.Drift-m.Drift) > 100 ||
		math.Abs(f.Clock-m.Clock) > 5 || math.Abs(f.SNR-snr) > 0.7 {
		t.Errorf("start %.2f, offset %.0f, drift %.0f, clock %.1f, SNR %.1f; want %+v at %.1f dB", f.Start, f.Offset, f.Drift, f.Clock, f.SNR, m, snr)
	}
}

func TestTwoFailedCopiesCombine(t *testing.T) {
	l, combined := link{users: 1, bytes: 64, ebN0: 5.5}, 0
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 8))
		payloads := l.payloads(rng)
		a, b := phytest.Receive(listener, l.hear(payloads, rng)), phytest.Receive(listener, l.hear(payloads, rng))
		if len(a) == 1 && len(b) == 1 && a[0].Soft != nil && b[0].Soft != nil {
			if got, _ := a[0].Soft.Combine(phy.Best, []phy.Soft{b[0].Soft}); bytes.Equal(got, payloads[0]) {
				combined++
			}
		}
	}
	if combined < 14 {
		t.Errorf("%d of 20 pairs of failed copies gave their packet", combined)
	}
}

func TestSearchingFindsNothingAndAllocatesNothing(t *testing.T) {
	phytest.CheckSearch(t, phytest.Must(New(Config{})), 2)
}

func TestContract(t *testing.T) {
	phytest.CheckContract(t, phytest.Must(New(Config{})), []byte{0}, make([]byte, 1024), []byte{0xFF})
}

func FuzzHeader(f *testing.F) {
	f.Add(header{schemes[4], 64}.pack())
	f.Fuzz(func(t *testing.T, packed []byte) {
		if len(packed) != headerBits/8 {
			t.Skip()
		}
		if h, ok := unpackHeader(packed); ok && h.bodySlots()*slotSymbols*h.scheme.Bits < 8*(h.bytes+4) {
			t.Errorf("%+v has no room for its payload", h)
		}
	})
}

// The packets are back to back. The time per sample is about the same at every length.
func BenchmarkFourUsers(b *testing.B) {
	for name, bytes := range map[string]int{"64": 64, "256": 256, "1024": 1024} {
		b.Run(name, func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 1))
			var samples []complex64
			var energy float64
			for i := range 32 {
				c, m := Config{User: 1 + i%4}, field.Draw(rng)
				m.Gain, m.Delay = float64(i%4*2), m.Delay+float64(i%4*700+i/4*(200+listener.BurstSamples(bytes)))
				samples, energy = mix(samples, c, phytest.Payload(rng, bytes), m)
			}
			channel.NewNoise(1).Add(samples, channel.NoisePower(energy, bytes, 13))
			r := phytest.Must(New(Config{})).NewReceiver()
			for b.Loop() {
				r.Receive(nil, samples)
			}
			b.ReportMetric(float64(b.N*len(samples))/b.Elapsed().Seconds()/1e6, "MS/s")
		})
	}
}
