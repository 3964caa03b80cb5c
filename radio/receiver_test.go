package radio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/phy/channel"
)

// memorySource delivers its samples and then its end. A nil end stalls.
type memorySource struct {
	rate    float64
	samples []complex64
	end     error
}

func (s *memorySource) Tuning() hw.Tuning { return hw.Tuning{Rate: s.rate} }
func (*memorySource) Lost() int64         { return 0 }
func (*memorySource) Close() error        { return nil }

func (s *memorySource) Read(ctx context.Context, dst []complex64) (int, error) {
	n := copy(dst, s.samples)
	if s.samples = s.samples[n:]; n > 0 {
		return n, nil
	}
	if s.end != nil {
		return 0, s.end
	}
	<-ctx.Done()
	return 0, ctx.Err()
}

// narrow keeps seconds of signal small.
var narrow = Mode{Bandwidth: 160e3}

func numbered(i int) string { return fmt.Sprintf("%064d", i) }

// heard returns numbered packets as one receiver hears them, after some noise.
func heard(t *testing.T, rate, lead, ebN0 float64, packets int, seed uint64) *memorySource {
	t.Helper()
	encoder, err := NewEncoder(hw.Tuning{Rate: rate}, Sending{Mode: narrow})
	if err != nil {
		t.Fatal(err)
	}
	var sent []complex64
	for i := range packets {
		if sent, err = encoder.Encode(sent, []byte(numbered(i))); err != nil {
			t.Fatal(err)
		}
	}
	path, err := channel.NewPath(channel.Impairments{Delay: lead * rate, Offset: 1000 * float64(seed), Clock: 10 * float64(seed)}, rate)
	if err != nil {
		t.Fatal(err)
	}
	samples := path.Flush(path.Process(nil, sent))
	channel.NewNoise(seed).Add(samples, channel.NoisePower(channel.Energy(sent), 64*packets, ebN0))
	return &memorySource{rate, samples, io.EOF}
}

func receiveAll(t *testing.T, sources ...*memorySource) (packets []Packet, warnings []string, err error) {
	t.Helper()
	l := Listening{Modes: []Mode{narrow}}
	r, err := NewReceiver(sources[0], l)
	for _, s := range sources[1:] {
		err = errors.Join(err, r.AddBranch(s, l))
	}
	if err != nil {
		t.Fatal(err)
	}
	r.Warn = func(branch int, message string) { warnings = append(warnings, fmt.Sprint(branch, " ", message)) }
	err = r.Run(t.Context(), func(p Packet) error {
		packets = append(packets, p)
		return nil
	})
	if r.Stats().Packets != int64(len(packets)) {
		t.Errorf("counted %d packets of %d", r.Stats().Packets, len(packets))
	}
	return packets, warnings, err
}

func TestBranchesWithTheirOwnRatesCombine(t *testing.T) {
	packets, _, err := receiveAll(t, heard(t, 250e3, 1.9, 3.8, 4, 1), heard(t, 220e3, 0, 3.8, 4, 2))
	if err != nil || len(packets) != 4 {
		t.Fatalf("%d packets, error %v", len(packets), err)
	}
	for i, p := range packets {
		if string(p.Payload) != numbered(i) || !p.Combined || !slices.Equal(p.Branches, []int{0, 1}) {
			t.Errorf("packet %d: %+v", i, p)
		}
	}
}

func TestTheRestGoOnWhenABranchDiesOrStalls(t *testing.T) {
	unplugged := errors.New("unplugged")
	for want, end := range map[string]error{"0 failed after 1.0 s: unplugged": unplugged, "0 stalled": nil} {
		synctest.Test(t, func(t *testing.T) {
			bad := heard(t, 250e3, 0, 12, 2, 1)
			bad.samples, bad.end = bad.samples[:250e3], end
			packets, warnings, err := receiveAll(t, bad, heard(t, 250e3, 0.1, 12, 2, 2))
			if err != nil || len(packets) != 2 || len(packets[0].Branches) != 2 {
				t.Errorf("%d packets, error %v", len(packets), err)
			}
			if len(warnings) != 1 || !strings.HasPrefix(warnings[0], want) {
				t.Errorf("warnings %q, want %q", warnings, want)
			}
		})
	}
	only := heard(t, 250e3, 0, 12, 1, 1)
	only.end = unplugged
	if packets, _, err := receiveAll(t, only); len(packets) != 1 || !errors.Is(err, unplugged) {
		t.Errorf("from a lone source that died: %d packets, error %v", len(packets), err)
	}
}
