package live

import (
	"bytes"
	"errors"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/skua-sdr/skua/internal/dsp"
)

func TestRingIsAQueue(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const size = 16
		ring, model := NewRing(size), []byte{}
		for range 40 {
			p := rapid.SliceOfN(rapid.Byte(), 0, size).Draw(t, "bytes")
			if rapid.Bool().Draw(t, "put") {
				fits := len(model)+len(p) <= size
				if ring.Put(p) != fits {
					t.Fatalf("%d bytes on top of %d", len(p), len(model))
				} else if fits {
					model = append(model, p...)
				}
			} else if n := ring.Take(p); n == min(len(p), len(model)) && bytes.Equal(p[:n], model[:n]) {
				model = model[n:]
			} else {
				t.Fatalf("took %v from %v", p[:n], model)
			}
		}
	})
}

func TestStallEndsTheStreamAfterItsSamples(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewStream(Options{Rate: 1e6, Convert: dsp.FromS8})
		s.Push(make([]byte, 20))
		start, block := time.Now(), make([]complex64, 100)
		if n, err := s.Read(t.Context(), block); n != 10 || err != nil {
			t.Fatal(n, err)
		}
		if _, err := s.Read(t.Context(), block); !errors.Is(err, ErrStalled) || time.Since(start) != 2*time.Second {
			t.Errorf("%v after %v", err, time.Since(start))
		}
	})
}

func TestPaceTellsLossFromDelay(t *testing.T) {
	const rate, block = 1e6, 10_000
	for name, c := range map[string]struct {
		lag  func(at float64) float64 // of the block taken at a time, in seconds
		lost float64
	}{
		"a slow crystal": {func(at float64) float64 { return at * 200e-6 }, 0},
		"jitter":         {func(at float64) float64 { return 0.2 - math.Mod(at, 0.2) }, 0},
		"a long backlog": {func(at float64) float64 { return math.Floor(min(at/5, 1)) * max(0, 3-(at-5)/2) }, 0},
		"two gaps":       {func(at float64) float64 { return 0.1 * math.Floor(min(at/7, 2)) }, 0.2},
	} {
		pace, start, lost := NewPace(rate), time.Now(), int64(0)
		for at := 0.0; at < 30; at += block / rate {
			lost += pace.Add(block, start.Add(time.Duration((at+c.lag(at))*float64(time.Second))))
		}
		if math.Abs(float64(lost)/rate-c.lost) > 0.001 {
			t.Errorf("%s: lost %d samples", name, lost)
		}
	}
}
