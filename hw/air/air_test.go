package air

import (
	"bytes"
	"context"
	"io"
	"math"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/hw/internal/conformance"
	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/channel"
)

const testRate = 100e3

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// serve runs an unpaced air until stop is called or the test ends.
func serve(tb testing.TB, c Config) (address string, stop func() Stats) {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(tb, err)
	c.Rate, c.Unpaced = testRate, true
	ctx, cancel := context.WithCancel(tb.Context())
	done := make(chan Stats, 1)
	go func() {
		stats, err := Serve(ctx, listener, c)
		if err != nil {
			tb.Error(err)
		}
		done <- stats
	}()
	stop = sync.OnceValue(func() Stats { cancel(); return <-done })
	tb.Cleanup(func() { stop() })
	return listener.Addr().String(), stop
}

func dial(tb testing.TB, address string, o Options) *Radio {
	tb.Helper()
	r, err := Dial(tb.Context(), address, o)
	must(tb, err)
	tb.Cleanup(func() { r.Close() })
	return r
}

func tone(samples int) []complex64 { return slices.Repeat([]complex64{0.5}, samples) }

// A script is what one radio sends, once all are listening.
type script struct {
	Options
	burst []complex64
}

// play returns what each radio hears in a second. They start within a few blocks of
// each other.
func play(t *testing.T, c Config, scripts ...script) (heard [][]complex64, stats Stats) {
	t.Helper()
	address, stop := serve(t, c)
	var radios []*Radio
	for _, s := range scripts {
		radios = append(radios, dial(t, address, s.Options))
	}
	heard = make([][]complex64, len(radios))
	var all sync.WaitGroup
	var listening atomic.Int64
	for i, r := range radios {
		all.Go(func() {
			defer r.Close()
			heard[i] = conformance.Read(t, r, 1)
			for listening.Add(1); int(listening.Load()) < len(radios); {
				conformance.Read(t, r, 100)
			}
			if burst := scripts[i].burst; burst != nil {
				must(t, r.Write(t.Context(), burst[:1]))
				all.Go(func() { _, _ = r.Write(t.Context(), burst[1:]), r.Flush(t.Context()) })
			}
			heard[i] = append(heard[i], conformance.Read(t, r, testRate)...)
		})
	}
	all.Wait()
	return heard, stop()
}

// loud returns the samples that stand well above the noise.
func loud(samples []complex64) []complex64 {
	return slices.DeleteFunc(slices.Clone(samples), func(x complex64) bool { return dsp.Norm(x) < 30*noisePower })
}

func TestABurstArrivesThroughItsPath(t *testing.T) {
	c := Config{Turnaround: 200 * time.Millisecond, Path: func(from, to int, _ time.Duration) Path {
		return Path{SNR: float64(10*from + 10*to), Impairments: channel.Impairments{Offset: 1000}}
	}}
	heard, _ := play(t, c, script{Options: Options{2, 433e6}}, script{Options: Options{3, 433.002e6}}, script{Options: Options{4, 434e6}},
		script{Options{1, 433e6}, tone(10000)})
	for i, want := range []struct{ snr, offset float64 }{{30, 1000}, {40, -1000}} {
		burst := loud(heard[i])
		snr := dsp.Decibels(channel.Energy(burst) / float64(len(burst)) / noisePower)
		offset, _ := conformance.Carrier(burst[100:9000], hw.Tuning{Rate: testRate})
		if math.Abs(float64(len(burst)-10000)) > 10 || math.Abs(snr-want.snr) > 0.1 || math.Abs(offset-want.offset) > 1 {
			t.Errorf("heard %d samples at %.2f dB and %.1f Hz, want %+v", len(burst), snr, offset, want)
		}
	}
	if len(loud(heard[2])) > 0 {
		t.Error("a radio on another frequency heard it")
	}
	// The sender is deaf for its burst and two turnarounds, less the blocks already on their way.
	zeros := len(slices.DeleteFunc(heard[3], func(x complex64) bool { return x != 0 }))
	if zeros > 50001 || zeros < 50000-depth*blockSamples(testRate) {
		t.Errorf("the sender was deaf for %d samples", zeros)
	}
}

func TestBurstsAddAndTheirSendersHearNothing(t *testing.T) {
	c := Config{Turnaround: 200 * time.Millisecond, Path: func(from, _ int, _ time.Duration) Path {
		return Path{SNR: 30, Impairments: channel.Impairments{Offset: 5000 * float64(from)}}
	}}
	heard, _ := play(t, c, script{}, script{Options{Station: 1}, tone(30000)}, script{Options{Station: 2}, tone(30000)})
	if energy := channel.Energy(heard[0]) / (30000 * 1000 * noisePower); math.Abs(energy-2) > 0.05 || len(loud(heard[0])) > 40000 {
		t.Errorf("two bursts at once had %.2f times the energy of one, over %d samples", energy, len(loud(heard[0])))
	}
	if len(loud(heard[1]))+len(loud(heard[2])) > 0 {
		t.Error("a radio heard while it was sending")
	}
}

func TestLossBlanksEachBurstOfATurnByItself(t *testing.T) {
	turn := slices.Repeat(append(tone(100), make([]complex64, burstGap)...), 500)
	heard, stats := play(t, Config{Loss: 0.2, Turnaround: 100 * time.Millisecond}, script{}, script{burst: turn})
	arrived := math.Round(channel.Energy(heard[0]) / (100 * math.Pow(10, DefaultSNR/10.0) * noisePower))
	if stats.Bursts != 500 || stats.Blanked < 70 || stats.Blanked > 130 || math.Abs(arrived-float64(500-stats.Blanked)) > 6 {
		t.Errorf("%.0f bursts arrived, with %+v", arrived, stats)
	}
}

func TestTheAirWaitsForASlowListenerAndSurvivesACutBurst(t *testing.T) {
	address, _ := serve(t, Config{})
	listener, sender := dial(t, address, Options{}), dial(t, address, Options{})
	conformance.Read(t, listener, 1)
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	conformance.RequireError(t, sender.Write(ctx, tone(testRate)), "deadline")
	done := make(chan error)
	go func() {
		_ = sender.Write(t.Context(), tone(5000))
		done <- sender.Flush(t.Context())
	}()
	var heard []complex64
	for err := error(nil); len(loud(heard[max(0, len(heard)-20000):])) < 4990; must(t, err) {
		heard = append(heard, conformance.Read(t, listener, 1000)...)
	}
	go func() { _ = conformance.Drain(t.Context(), listener) }()
	if must(t, <-done); listener.Lost() != 0 {
		t.Errorf("the listener lost %d samples", listener.Lost())
	}
}

func TestErrorsNameTheirCause(t *testing.T) {
	address, stop := serve(t, Config{})
	r := dial(t, address, Options{})
	stop()
	conformance.RequireError(t, conformance.Drain(t.Context(), r), "the air has closed")
	_, err := Dial(t.Context(), address, Options{})
	conformance.RequireError(t, err, "skua air --listen")

	other, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer other.Close()
	go func() {
		if conn, err := other.Accept(); err == nil {
			_, _ = io.WriteString(conn, strings.Repeat("something else ", 4))
			_, _ = io.Copy(io.Discard, conn)
			conn.Close()
		}
	}()
	_, err = Dial(t.Context(), other.Addr().String(), Options{})
	conformance.RequireError(t, err, "does not speak the protocol")
}

// FuzzMessages has a radio say anything at all. The air must go on for the others.
func FuzzMessages(f *testing.F) {
	f.Add(slices.Concat(appendMessage(nil, msgWant, 0, nil), appendMessage(nil, msgSamples, 5, tone(3)), appendMessage(nil, msgEnd, 0, nil)))
	f.Add(slices.Concat(appendMessage(nil, msgSamples, -9, []complex64{complex(float32(math.NaN()), 0)}), appendMessage(nil, msgCut, 0, nil)))
	f.Add(bytes.Repeat([]byte{0xff}, 40))
	f.Fuzz(func(t *testing.T, messages []byte) {
		address, _ := serve(t, Config{})
		listener := dial(t, address, Options{})
		conformance.Read(t, listener, 1)
		conn, err := net.Dial("tcp", address)
		must(t, err)
		must(t, writeHello(conn, 0, 1, 0))
		_, _ = conn.Write(messages)
		conn.Close()
		if energy := channel.Energy(conformance.Read(t, listener, 10000)); math.IsNaN(energy) || math.IsInf(energy, 0) {
			t.Error("the listener's samples are not finite")
		}
	})
}
