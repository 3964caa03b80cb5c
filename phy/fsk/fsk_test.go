package fsk

import (
	"bytes"
	"math"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/skua-sdr/skua/phy"
	"github.com/skua-sdr/skua/phy/channel"
	"github.com/skua-sdr/skua/phy/fec/golay"
	"github.com/skua-sdr/skua/phy/internal/phytest"
)

var field = channel.Field{Offset: 20e3, Drift: 300, Clock: 40}

// A bench sends random packets to a receiver.
type bench struct {
	*Waveform
	tb     testing.TB
	rng    *rand.Rand
	fading channel.Fading
}

func newBench(tb testing.TB, c Config) *bench {
	tb.Helper()
	w, err := New(c)
	if err != nil {
		tb.Fatal(err)
	}
	return &bench{Waveform: w, tb: tb, rng: rand.New(rand.NewPCG(1, 2))}
}

func (b *bench) packet(length int) (payload []byte, burst []complex64) {
	payload = phytest.Payload(b.rng, length)
	burst, err := b.Modulate(nil, payload)
	if err != nil {
		b.tb.Fatal(err)
	}
	return payload, burst
}

// air returns a burst through the field channel, with some noise before and after.
func (b *bench) air(burst []complex64, n0 float64) ([]complex64, channel.Impairments) {
	m := field.Draw(b.rng)
	m.Delay, m.Fading = m.Delay+float64(b.rng.IntN(8000)), b.fading
	samples := append(phytest.Arrive(nil, b, burst, m), make([]complex64, 2000)...)
	channel.NewNoise(b.rng.Uint64()).Add(samples, n0)
	return samples, m
}

func n0At(burst []complex64, payload []byte, ebN0 float64) float64 {
	return channel.NoisePower(channel.Energy(burst), len(payload), ebN0)
}

// delivered counts the packets that arrive, once each, after damage to their bursts.
func (b *bench) delivered(packets, length int, ebN0 float64, damage func(burst []complex64)) (count int) {
	for range packets {
		payload, burst := b.packet(length)
		n0 := n0At(burst, payload, ebN0)
		if damage != nil {
			damage(burst)
		}
		samples, _ := b.air(burst, n0)
		if frames := phytest.Receive(b, samples); len(frames) == 1 && bytes.Equal(frames[0].Payload, payload) {
			count++
		}
	}
	return count
}

func TestSensitivity(t *testing.T) {
	if got := newBench(t, Config{}).delivered(60, 64, 9.7, nil); got < 54 {
		t.Errorf("%d of 60 delivered at 9.7 dB", got)
	}
}

func TestDecodersInFading(t *testing.T) {
	got := map[Decoder]int{}
	for decoder, ebN0 := range map[Decoder]float64{ML: 14.5, Envelope: 16, Hard: 16} {
		b := newBench(t, Config{Decoder: decoder})
		b.fading = channel.Fading{Model: channel.Rayleigh, Spread: 40}
		got[decoder] = b.delivered(40, 64, ebN0, nil)
	}
	if got[ML] < 36 || got[Envelope] < 32 || got[Hard] > 24 {
		t.Errorf("of 40, delivered %v", got)
	}
}

func TestAnyFifthOfABurstMayBeLost(t *testing.T) {
	b := newBench(t, Config{})
	for _, length := range []int{1, 20, 64, 400} {
		for tenth := range 9 {
			if b.delivered(1, length, 40, func(burst []complex64) { clear(burst[len(burst)*tenth/10:][:len(burst)/5]) }) != 1 {
				t.Errorf("%d bytes were lost with the fifth from %d0%%", length, tenth)
			}
		}
	}
}

func TestMeasurements(t *testing.T) {
	b := newBench(t, Config{})
	for _, length := range []int{64, 200, phy.MaxPayload} {
		payload, burst := b.packet(length)
		n0 := n0At(burst, payload, 14)
		samples, m := b.air(burst, n0)
		frames := phytest.Receive(b, samples)
		if len(frames) != 1 || !bytes.Equal(frames[0].Payload, payload) {
			t.Fatalf("%d bytes gave %d frames", length, len(frames))
		}
		f, snr := frames[0], 10*math.Log10(b.rate()/b.Info().Bandwidth/n0)
		if math.Abs(f.Start-m.Delay) > 1.5 || math.Abs(f.Offset-m.Offset) > 8 || math.Abs(f.Drift-m.Drift) > 25 ||
			math.Abs(f.Clock-m.Clock) > 25 || math.Abs(f.SNR-snr) > 0.5 || f.Samples != len(burst) {
			f.Payload, f.Decisions = nil, nil
			t.Errorf("measured %+v for %+v at %.1f dB", f, m, snr)
		}
	}
}

// The bursts share a frequency but not a timing, and the stream starts and ends with one.
func TestBackToBackInAnyBlocks(t *testing.T) {
	b := newBench(t, Config{})
	var sent [][]byte
	var samples []complex64
	for i, length := range []int{1, 1, 2, 7, 64, 1, 33, 130, 5} {
		payload, burst := b.packet(length)
		sent, samples = append(sent, payload), slices.Concat(samples, make([]complex64, 13*i), burst)
	}
	whole := phytest.Receive(b, samples)
	r := b.NewReceiver()
	var cut []phy.Frame
	for block := range slices.Chunk(samples, 333) {
		cut = r.Receive(cut, block)
	}
	if cut = r.Flush(cut); !reflect.DeepEqual(cut, whole) {
		t.Error("the frames depend on the blocks")
	}
	if !slices.EqualFunc(whole, sent, func(f phy.Frame, payload []byte) bool { return bytes.Equal(f.Payload, payload) }) {
		t.Errorf("%d frames are not the %d sent", len(whole), len(sent))
	}
}

func TestCopiesCombineFarBelowSensitivity(t *testing.T) {
	const packets = 30
	b := newBench(t, Config{})
	got := map[phy.Combining]int{}
	var foundWeak, tried int
	for range packets {
		payload, burst := b.packet(64)
		var copies []phy.Soft
		for _, ebN0 := range []float64{7.6, 7.6, 6.6} {
			samples, _ := b.air(burst, n0At(burst, payload, ebN0))
			frames := phytest.Receive(b, samples)
			switch {
			case len(frames) != 1 || frames[0].Samples != len(burst):
			case ebN0 < 7:
				foundWeak++
			case frames[0].Soft != nil:
				copies = append(copies, frames[0].Soft)
			}
		}
		if len(copies) < 2 {
			continue
		}
		tried++
		for _, rule := range []phy.Combining{phy.Best, phy.BitLLR, phy.MaxSNR} {
			if decoded, ok := copies[0].Combine(rule, copies[1:]); ok && bytes.Equal(decoded, payload) {
				got[rule]++
			}
		}
	}
	if foundWeak < packets*9/10 || tried < packets/2 || got[phy.Best] < tried*9/10 || got[phy.BitLLR] < tried/2 || got[phy.MaxSNR] < tried/4 {
		t.Errorf("found %d of %d at 6.6 dB; of %d failed pairs at 7.6 dB, decoded %v", foundWeak, packets, tried, got)
	}
}

func TestSearchingFindsNothingAndAllocatesNothing(t *testing.T) {
	phytest.CheckSearch(t, phytest.Must(New(Config{})), 60)
}

func TestContract(t *testing.T) {
	phytest.CheckContract(t, phytest.Must(New(Config{})), []byte{0}, make([]byte, 1024), []byte{0xFF})
}

func TestHeadersAreFarApart(t *testing.T) {
	for difference := uint16(1); difference < 1<<lengthBits; difference++ {
		distance := 0
		for _, taps := range lengthTaps {
			distance += bits.OnesCount16(taps&difference) & 1
		}
		if distance < 18 {
			t.Errorf("lengths that differ by the bits %b differ in only %d pilots", difference, distance)
		}
	}
}

// Whatever the pilots say, the header gives a length that has their stride.
func FuzzHeader(f *testing.F) {
	f.Add(encode([]byte("x")), uint8(0))
	f.Add([]byte{}, uint8(len(strides)-1))
	f.Fuzz(func(t *testing.T, heard []byte, draw uint8) {
		class := int(draw) % len(strides)
		soft := make([]complex64, pilots*strides[class]*phases)
		for j, b := range heard[:min(len(heard), pilots)] {
			d := 2*float32(b&1) - 1 + float32(b>>1)/256
			soft[j*strides[class]*phases] = complex(d, d*d)
		}
		length, score := new(pilotFinder).readHeader(soft, class)
		if phy.CheckLength(length) != nil || layoutOf(length).class != class || score > 1.001*math.Sqrt(pilots) {
			t.Errorf("stride %d gave %d bytes with a score of %v", strides[class], length, score)
		}
	})
}

func TestSettings(t *testing.T) {
	for _, c := range []Config{{Bandwidth: 3600}, {Bandwidth: 300e3}, {MaxOffset: 200e3}, {Decoder: Envelope, Chase: &golay.Chase{K: 4, C: 2}}} {
		if newBench(t, c).delivered(2, 16, 18, nil) != 2 {
			t.Errorf("%+v lost a packet", c)
		}
	}
	for _, c := range []Config{{Bandwidth: math.NaN()}, {MaxOffset: 1e6}, {Decoder: "viterbi"}, {Chase: &golay.Chase{}}, {Decoder: Envelope, Chase: &golay.Chase{C: 4}}} {
		if _, err := New(c); err == nil {
			t.Errorf("%+v was accepted", c)
		}
	}
}

func BenchmarkReceive(b *testing.B) {
	rig := newBench(b, Config{})
	var packets []complex64
	for range 10 {
		payload, burst := rig.packet(64)
		samples, _ := rig.air(burst, n0At(burst, payload, 12))
		packets = append(packets, samples...)
	}
	noise := make([]complex64, len(packets))
	channel.NewNoise(1).Add(noise, 1)
	for name, samples := range map[string][]complex64{"noise": noise, "packets": packets} {
		b.Run(name, func(b *testing.B) {
			r := rig.NewReceiver()
			for b.Loop() {
				r.Receive(nil, samples)
			}
			b.ReportMetric(float64(b.N*len(samples))/rig.rate()/b.Elapsed().Seconds(), "×realtime")
		})
	}
}
