package radio

import (
	"bytes"
	"io"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/channel"
)

var dongle = hw.Tuning{Rate: 2.4e6}

func everyMode() (all []Mode) {
	for _, info := range Modes() {
		all = append(all, Mode{Name: info.Name})
	}
	return all
}

// payloadFor returns a short payload that the mode can carry.
func payloadFor(tb testing.TB, m Mode) []byte {
	tb.Helper()
	waveform, err := m.Waveform()
	if err != nil {
		tb.Fatal(err)
	}
	payload := []byte(m.Name + " among all other modes")[:22]
	if sealer, ok := waveform.(interface{ Seal(payload []byte) }); ok {
		sealer.Seal(payload)
	}
	return payload
}

func noise(seconds, power float64) []complex64 {
	samples := make([]complex64, int(seconds*dongle.Rate))
	channel.NewNoise(1).Add(samples, power)
	return samples
}

func TestEveryModeAtOnce(t *testing.T) {
	var samples []complex64
	for _, m := range everyMode() {
		samples = append(encode(t, samples, dongle, Sending{Mode: m}, payloadFor(t, m)), make([]complex64, 2400)...)
	}
	dsp.Rotate(samples, samples, 0, 7e3/dongle.Rate)
	channel.NewNoise(1).Add(samples, 1e-3)

	l := Listening{Modes: everyMode()}
	d := newDecoder(t, dongle, l)
	alone := slices.DeleteFunc(d.Flush(d.Decode(nil, samples)), func(p Packet) bool { return p.Payload == nil })
	for _, m := range everyMode() {
		if !slices.ContainsFunc(alone, func(p Packet) bool { return p.Mode == m.Name && bytes.Equal(p.Payload, payloadFor(t, m)) }) {
			t.Errorf("%s was not heard", m.Name)
		}
	}

	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	r, err := NewReceiver(&memorySource{dongle.Rate, samples, io.EOF}, l)
	if err != nil {
		t.Fatal(err)
	}
	var piped []Packet
	err = r.Run(t.Context(), func(p Packet) error {
		p.Branches = nil
		piped = append(piped, p)
		return nil
	})
	if err != nil || len(alone) != len(l.Modes) || !reflect.DeepEqual(piped, alone) {
		t.Errorf("on two cores: %v, %+v; on one: %+v", err, piped, alone)
	}
}

func TestSearchingAllocatesNothing(t *testing.T) {
	samples := noise(0.5, 0.01)
	for _, m := range everyMode() {
		// The narrow modes hold many seconds, and a low rate fills their buffers sooner.
		tuning := dongle
		if m.Name == "fsk" || m.Name == "horus" {
			tuning.Rate = 60e3
		}
		d := newDecoder(t, tuning, Listening{Modes: []Mode{m}})
		for range 3 {
			d.Decode(nil, samples)
		}
		// The mean over many runs leaves out a buffer that grows once, at the first false alarm.
		const runs = 50
		rest := samples
		if allocations := testing.AllocsPerRun(runs-1, func() {
			d.Decode(nil, rest[:len(samples)/runs])
			rest = rest[len(samples)/runs:]
		}); allocations > 0 {
			t.Errorf("%s: %g allocations in %d samples", m.Name, allocations, len(samples)/runs)
		}
	}
}

// The time to decode comes on top, and BenchmarkLatency gives the sum.
func TestPacketsWaitForFewSamples(t *testing.T) {
	for _, name := range []string{"dmary", "coop", "joint"} {
		if wait, _ := latency(t, Mode{Name: name}, 64); wait > 0.016 {
			t.Errorf("%s waits %.1f ms after the burst", name, 1e3*wait)
		}
	}
}
