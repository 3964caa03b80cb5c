// Package phytest holds what the waveforms' tests share.
package phytest

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy"
	"github.com/skua-sdr/skua/phy/channel"
)

// Must returns a value that a test has no reason to be refused.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Payload returns so many random bytes.
func Payload(rng *rand.Rand, n int) []byte {
	payload := make([]byte, n)
	for i := range payload {
		payload[i] = byte(rng.Uint32())
	}
	return payload
}

// Arrive adds a waveform's burst to samples, which it lengthens as need be, through a path.
func Arrive(samples []complex64, w phy.Waveform, burst []complex64, m channel.Impairments) []complex64 {
	path := Must(channel.NewPath(m, w.Info().Rate))
	arrived := path.Flush(path.Process(nil, burst))
	samples = append(samples, make([]complex64, max(0, len(arrived)-len(samples)))...)
	dsp.AddScaled(samples[:len(arrived)], arrived, 1)
	return samples
}

// Receive gives a new receiver a whole stream.
func Receive(w phy.Waveform, samples []complex64) []phy.Frame {
	r := w.NewReceiver()
	return r.Flush(r.Receive(nil, samples))
}

// CheckContract holds a waveform to what package phy promises. The payloads are sent back
// to back, from the very start of a stream to its very end.
func CheckContract(t *testing.T, w phy.Waveform, payloads ...[]byte) {
	t.Helper()
	var stream []complex64
	for _, payload := range payloads {
		before := len(stream)
		stream = Must(w.Modulate(stream, payload))
		if got := len(stream) - before; got != w.BurstSamples(len(payload)) {
			t.Errorf("a burst has %d samples, not the %d promised", got, w.BurstSamples(len(payload)))
		}
	}
	if peak := float64(dsp.Peak(stream)); peak > 1.0001*w.Info().Peak {
		t.Errorf("the peak is %.2f, over the %.2f promised", peak, w.Info().Peak)
	}
	whole := Receive(w, stream)
	if !slices.EqualFunc(whole, payloads, func(f phy.Frame, payload []byte) bool { return bytes.Equal(f.Payload, payload) }) {
		t.Errorf("%d bursts gave %d frames, or other payloads", len(payloads), len(whole))
	}
	CheckCuts(t, w, stream)
}

// CheckCuts fails if a stream gives other frames once it is cut into blocks.
func CheckCuts(t *testing.T, w phy.Waveform, stream []complex64) {
	t.Helper()
	var cut []phy.Frame
	r, rng := w.NewReceiver(), rand.New(rand.NewPCG(1, 1))
	for rest := stream; len(rest) > 0; {
		n := min(len(rest), rng.IntN(3000))
		cut, rest = r.Receive(cut, rest[:n]), rest[n:]
	}
	if !reflect.DeepEqual(r.Flush(cut), Receive(w, stream)) {
		t.Error("cutting the stream changed the frames")
	}
}

// CheckSearch fails if so many seconds of silence and then noise give a frame, or if the
// last of them are still allocating.
func CheckSearch(t *testing.T, w phy.Waveform, seconds float64) {
	t.Helper()
	const blocks = 20
	r, noise, block := w.NewReceiver(), channel.NewNoise(1), make([]complex64, int(seconds*w.Info().Rate/(2*blocks)))
	frames := r.Receive(nil, block)
	search := func() {
		clear(block)
		noise.Add(block, 1)
		frames = r.Receive(frames, block)
	}
	for range blocks {
		search()
	}
	if allocations := testing.AllocsPerRun(blocks, search); allocations > 0 || len(r.Flush(frames)) > 0 {
		t.Errorf("%g allocations a block, and %d frames", allocations, len(frames))
	}
}
