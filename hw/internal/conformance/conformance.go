// Package conformance tests that a driver keeps the promises of package hw.
package conformance

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/internal/dsp"
)

// The source under test must hear a steady carrier at Tone, for ToneSamples or more.
const (
	Freq        = 433.92e6
	Tone        = Freq + 100e3
	ToneSamples = 200_000
)

// scenario runs a test that must leave no goroutine behind.
func scenario(t *testing.T, name string, test func(*testing.T)) {
	t.Helper()
	before := goleak.IgnoreCurrent()
	t.Run(name, test)
	goleak.VerifyNone(t, before)
}

func cancelled() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Read returns so many samples, read in blocks of awkward sizes.
func Read(tb testing.TB, r hw.Receiver, n int) []complex64 {
	tb.Helper()
	samples := make([]complex64, n)
	for at, turn := 0, 0; at < n; turn++ {
		block := samples[at:min(n, at+[]int{1, 4099, 7, 100_003}[turn%4])]
		got, err := r.Read(tb.Context(), block)
		must(tb, err)
		if got < 1 || got > len(block) {
			tb.Fatalf("read %d samples into room for %d", got, len(block))
		}
		at += got
	}
	return samples
}

// Drain reads until an error, and returns it.
func Drain(ctx context.Context, r hw.Receiver) error {
	block := make([]complex64, 1<<15)
	for {
		if _, err := r.Read(ctx, block); err != nil {
			return err
		}
	}
}

// Carrier returns the radio frequency of the one carrier in samples, and the
// share of their power that keeps its phase throughout.
func Carrier(samples []complex64, tuning hw.Tuning) (freq, coherence float64) {
	step, turned := 0.0, make([]complex64, len(samples))
	for lag := 1; lag < len(samples); lag *= 16 {
		dsp.Rotate(turned, samples, 0, -step)
		step += dsp.Turns(dsp.Dot(turned[lag:], turned)) / float64(lag)
	}
	dsp.Rotate(turned, samples, 0, -step)
	sum := cmplx.Abs(complex128(dsp.Sum(turned)))
	return tuning.Freq + step*tuning.Rate, sum * sum / float64(len(samples)) / float64(dsp.Energy(samples))
}

// Receiver tests the sources that open returns, one at a time.
func Receiver(t *testing.T, open func(*testing.T) hw.Receiver) {
	scenario(t, "samples are whole, in order and where Tuning says", func(t *testing.T) {
		r := open(t)
		defer r.Close()
		tuning := r.Tuning()
		lost := make(chan int64, 1)
		go func() { lost <- r.Lost() }()
		freq, coherence := Carrier(Read(t, r, ToneSamples), tuning)
		// An RTL-SDR's synthesiser has steps of over 100 Hz.
		if !(math.Abs(freq-Tone) < 300 && coherence > 0.95) {
			t.Errorf("the carrier is %.0f Hz off, with a coherence of %.3f", freq-Tone, coherence)
		}
		if <-lost != 0 || r.Lost() != 0 || r.Tuning() != tuning {
			t.Errorf("lost %d samples, and the tuning went from %v to %v", r.Lost(), tuning, r.Tuning())
		}
	})
	scenario(t, "a cancelled read spoils nothing", func(t *testing.T) {
		r := open(t)
		defer r.Close()
		if n, err := r.Read(cancelled(), make([]complex64, 16)); n != 0 || !errors.Is(err, context.Canceled) {
			t.Errorf("read %d, %v", n, err)
		}
		Read(t, r, 1000)
	})
	scenario(t, "it closes cleanly at any moment, and only once", func(t *testing.T) {
		for _, samples := range []int{-1, 0, 1, 50_000} {
			r := open(t)
			if samples >= 0 {
				_, _ = r.Read(cancelled(), make([]complex64, 1)) // starts it without waiting
				Read(t, r, samples)
			}
			time.Sleep(time.Duration(samples) * time.Microsecond / 2) // samples pile up unread
			must(t, r.Close())
			must(t, r.Close())
			if _, err := r.Read(t.Context(), make([]complex64, 16)); err == nil {
				t.Error("it was read after Close")
			}
		}
	})
}

// Burst returns samples that 8 bits hold exactly, none of them zero.
func Burst(n int) []complex64 {
	samples := make([]complex64, n)
	for i := range samples {
		samples[i] = complex(float32(1+i%127)/128, -float32(1+i/127%113)/128)
	}
	return samples
}

// Transmitter tests the sinks that open returns. After Close, sent gives what
// left the sink as signed 8-bit samples, with any zeros between the bursts.
func Transmitter(t *testing.T, open func(*testing.T) (sink hw.Transmitter, sent func() []byte)) {
	scenario(t, "every burst leaves whole and once", func(t *testing.T) {
		sink, sent := open(t)
		var want []complex64
		for _, n := range []int{1, 0, 1000, 150_001} {
			burst := Burst(n)
			want = append(want, burst...)
			must(t, sink.Write(t.Context(), burst[:n/3]))
			must(t, sink.Write(t.Context(), burst[n/3:]))
			clear(burst)
			must(t, sink.Flush(t.Context()))
		}
		must(t, sink.Close())
		RequireSent(t, sent(), want)
	})
	scenario(t, "nothing leaves once cancelled or closed", func(t *testing.T) {
		sink, sent := open(t)
		if err := sink.Write(cancelled(), Burst(100)); !errors.Is(err, context.Canceled) {
			t.Errorf("a cancelled write gave %v", err)
		}
		must(t, sink.Flush(t.Context()))
		must(t, sink.Close())
		must(t, sink.Close())
		if sink.Write(t.Context(), Burst(100)) == nil {
			t.Error("it was written after Close")
		}
		RequireSent(t, sent(), nil)
	})
}

// RequireSent checks that signed 8-bit samples, zeros aside, are those wanted.
func RequireSent(tb testing.TB, sent []byte, want []complex64) {
	tb.Helper()
	got := make([]complex64, len(sent)/2)
	dsp.FromS8(got, sent)
	n := 0
	for _, x := range got {
		if x == 0 {
			continue
		}
		if n >= len(want) || x != want[n] {
			tb.Fatalf("sample %d of %d is wrong or extra: %v", n, len(want), x)
		}
		n++
	}
	if n != len(want) {
		tb.Fatalf("%d of %d samples left", n, len(want))
	}
}

// RequireError checks that err has each phrase.
func RequireError(tb testing.TB, err error, phrases ...string) {
	tb.Helper()
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			tb.Errorf("the error lacks %q: %v", phrase, err)
		}
	}
}

// Warnings collects what a driver says. It is safe for concurrent use.
type Warnings struct {
	mu   sync.Mutex
	text string
}

// Add is a driver's Warn.
func (w *Warnings) Add(warning string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.text += warning + "\n"
}

// Require checks that each phrase was said or, given none, that nothing was.
func (w *Warnings) Require(tb testing.TB, phrases ...string) {
	tb.Helper()
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(phrases) == 0 && w.text != "" {
		tb.Errorf("unwanted warnings: %s", w.text)
	}
	for _, phrase := range phrases {
		if !strings.Contains(w.text, phrase) {
			tb.Errorf("the warnings lack %q: %s", phrase, w.text)
		}
	}
}
