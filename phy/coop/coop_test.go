package coop

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy"
	"github.com/skua-sdr/skua/phy/channel"
	"github.com/skua-sdr/skua/phy/coop/alamouti"
	"github.com/skua-sdr/skua/phy/internal/phytest"
	"github.com/skua-sdr/skua/phy/qam"
)

// aligned is the paper's channel: one carrier, and whole symbols apart.
func aligned(delay float64) func(alamouti.Role, *channel.Impairments) {
	return func(role alamouti.Role, m *channel.Impairments) {
		m.Offset, m.Drift, m.Clock, m.Delay = 9e3, 0, 0, 500.3+symbolSamples*delay*float64(role)
	}
}

func TestDelivery(t *testing.T) {
	paper, qam32 := Config{Detector: Paper}, Config{Modulation: qam.QAM32}
	for name, c := range map[string]struct {
		link
		packets, least int
	}{
		"role 1":          {link{roles: both[:1], bytes: 64, ebN0: 6}, 50, 48},
		"role 2":          {link{roles: both[1:], bytes: 64, ebN0: 6}, 50, 48},
		"no noise":        {link{roles: both[:1], bytes: 1, ebN0: 100}, 50, 50},
		"faded pair":      {link{roles: both, bytes: 64, ebN0: 16, apart: 16, faded: true}, 100, 97},
		"5 ms apart":      {link{roles: both, bytes: 64, ebN0: 17, apart: 500, faded: true}, 100, 97},
		"past each other": {link{roles: both, bytes: 4, ebN0: 16, apart: 1900}, 40, 40},
		"two receivers":   {link{roles: both, bytes: 64, ebN0: 10, apart: 16, faded: true, receivers: 2}, 100, 97},
		"QPSK":            {link{Config: Config{Modulation: qam.QPSK}, roles: both, bytes: 64, ebN0: 8, apart: 16}, 20, 19},
		"16-QAM":          {link{Config: Config{Modulation: qam.QAM16}, roles: both, bytes: 64, ebN0: 12, apart: 500}, 20, 19},
		"32-QAM":          {link{Config: qam32, roles: both, bytes: 64, ebN0: 16, apart: 16}, 20, 19},
		"longest":         {link{roles: both, bytes: 1024, ebN0: 6, apart: 500}, 4, 4},
		"paper, 1 first":  {link{Config: paper, roles: both, bytes: 64, ebN0: 7.5, adjust: aligned(16)}, 20, 19},
		"paper, 2 first":  {link{Config: paper, roles: both, bytes: 64, ebN0: 7.5, adjust: aligned(-7)}, 20, 19},
		"hidden partner": {link{Config: qam32, roles: both, bytes: 200, ebN0: 14, apart: 500, adjust: func(r alamouti.Role, m *channel.Impairments) {
			m.Gain = -10.5 * float64(r-1)
		}}, 20, 17},
	} {
		t.Run(name, func(t *testing.T) {
			if delivered := c.deliver(t, c.packets); delivered < c.least {
				t.Errorf("delivered %d of %d, want %d", delivered, c.packets, c.least)
			}
		})
	}
}

func TestThePapersCombinerFailsWhereTheJointOneHolds(t *testing.T) {
	l := link{Config: Config{Modulation: qam.QAM16}, roles: both, bytes: 64, ebN0: 20, apart: 16}
	joint := l.deliver(t, 20)
	l.Detector = Paper
	if paper := l.deliver(t, 20); joint < 20 || paper > 5 {
		t.Errorf("of 20, the joint detector delivered %d and the paper's %d", joint, paper)
	}
}

func TestMeasurementsMatchTheChannel(t *testing.T) {
	var path channel.Impairments
	l := link{roles: both[1:], ebN0: 15, adjust: func(_ alamouti.Role, m *channel.Impairments) { path = *m }}
	w := phytest.Must(New(Config{}))
	for seed := range uint64(5) {
		frames := phytest.Receive(w, l.hear(t, make([]byte, 500), rand.New(rand.NewPCG(seed, 0))))
		if len(frames) != 1 {
			t.Fatalf("%d frames", len(frames))
		}
		f := frames[0]
		got := []float64{f.Start, f.Offset, f.Drift, f.Clock, f.SNR}
		want := []float64{path.Delay, path.Offset, path.Drift, path.Clock, l.ebN0 + dsp.Decibels(8*500*symbolSamples/(1+rolloff)/float64(f.Samples))}
		for i, tolerance := range []float64{0.1, 2, 20, 3, 0.4} {
			if math.Abs(got[i]-want[i]) > tolerance {
				t.Errorf("measured %.2f, want %.2f", got, want)
			}
		}
	}
}

// Each role's bursts run on with no gap, so one packet's tail lies under the next.
func TestPairsBackToBackHoweverTheStreamIsCut(t *testing.T) {
	var payloads [][]byte
	for i := range 12 {
		payloads = append(payloads, fmt.Appendf(nil, "%064d", i/2))
	}
	stream := make([]complex64, 46000)
	for _, role := range both {
		var bursts []complex64
		for _, payload := range payloads {
			bursts, _ = phytest.Must(New(Config{Role: role})).Modulate(bursts, payload)
		}
		dsp.Rotate(bursts, bursts, 0, 0.03*float64(role))
		dsp.AddScaled(stream[1001*(2-role):][:len(bursts)], bursts, 1)
	}
	channel.NewNoise(1).Add(stream, 0.3)
	w := phytest.Must(New(Config{}))
	whole := phytest.Receive(w, stream)
	if !slices.EqualFunc(whole, payloads, func(f phy.Frame, p []byte) bool { return bytes.Equal(f.Payload, p) }) {
		t.Fatalf("got %d frames, or the wrong ones", len(whole))
	}
	r := w.NewReceiver()
	var cut []phy.Frame
	for piece := range slices.Chunk(stream, 333) {
		cut = r.Receive(cut, piece)
	}
	if !reflect.DeepEqual(r.Flush(cut), whole) {
		t.Error("cutting the stream changed the frames")
	}
}

func TestDifferentPacketsFromTheTwoRolesAreNotTakenForOne(t *testing.T) {
	stream, _ := phytest.Must(New(Config{Role: 1})).Modulate(nil, []byte("this"))
	stream, _ = phytest.Must(New(Config{Role: 2})).Modulate(stream, []byte("that"))
	var got []string
	for _, f := range phytest.Receive(phytest.Must(New(Config{})), stream) {
		got = append(got, string(f.Payload))
	}
	if slices.Sort(got); !slices.Equal(got, []string{"that", "this"}) {
		t.Errorf("got %q", got)
	}
}

func TestSearchingFindsNothingAndAllocatesNothing(t *testing.T) {
	phytest.CheckSearch(t, phytest.Must(New(Config{})), 10)
}

func TestContract(t *testing.T) {
	phytest.CheckContract(t, phytest.Must(New(Config{})), []byte{0}, make([]byte, 1024), []byte{0xFF})
}

// FuzzHeader puts any headers, from both roles, before any body.
func FuzzHeader(f *testing.F) {
	f.Add(uint16(3), uint16(3), uint16(40), []byte("body"))
	f.Add(uint16(3<<10|700), uint16(0), uint16(2999), []byte{})
	f.Fuzz(func(t *testing.T, first, second, delay uint16, body []byte) {
		var stream []complex64
		for i, value := range []uint16{first, second} {
			h := headerOf([headerWords]int{int(value>>wordBits) % wordSymbols, int(value) % wordSymbols})
			padded := make([]complex64, h.symbols()+2*symbolPad)
			h.build(padded[symbolPad:], both[i], nil)
			clear(padded[symbolPad+bodyStart:])
			dsp.FromS8(padded[symbolPad+bodyStart:][:min(len(body)/2, alamouti.Frame)], body)
			burst := appendPulses(make([]complex64, i*int(delay%4000)), padded)
			stream = append(stream, make([]complex64, max(0, len(burst)-len(stream)))...)
			dsp.AddScaled(stream[:len(burst)], burst, 1)
		}
		for _, frame := range phytest.Receive(phytest.Must(New(Config{})), stream) {
			if (frame.Payload == nil) == (frame.Soft == nil) || math.IsNaN(frame.Start+frame.SNR+frame.Offset+frame.Drift+frame.Clock) {
				t.Errorf("unsound frame %+v", frame)
			}
		}
	})
}
