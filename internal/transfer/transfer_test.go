package transfer

import (
	"bytes"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/skua-sdr/skua/mac"
)

// A tape plays back what was written to it, as from station 1.
type tape struct {
	net.PacketConn
	packets [][]byte
}

func (t *tape) WriteTo(p []byte, _ net.Addr) (int, error) {
	t.packets = append(t.packets, p)
	return len(p), nil
}

func (t *tape) ReadFrom(p []byte) (n int, _ net.Addr, _ error) {
	if len(t.packets) == 0 {
		return 0, nil, net.ErrClosed
	}
	n, t.packets = copy(p, t.packets[0]), t.packets[1:]
	return n, mac.Addr(1), nil
}

type memorySink struct {
	bytes.Buffer
	committed bool
}

func (s *memorySink) Begin(net.Addr, int64) error { s.Reset(); return nil }
func (s *memorySink) Commit() error               { s.committed = true; return nil }

var testFile = bytes.Repeat([]byte("skua"), 2500)

// sent is a begin, three chunks and an end.
func sent(tb testing.TB) [][]byte {
	var t tape
	if _, err := Send(&t, mac.Addr(2), bytes.NewReader(testFile), -1); err != nil {
		tb.Fatal(err)
	}
	return t.packets
}

func TestOnlyAWholeFileIsKept(t *testing.T) {
	p := sent(t)
	damaged := bytes.Clone(p[2])
	damaged[100]++
	for _, c := range []struct {
		packets [][]byte
		verdict string
	}{
		{p, ""},
		{slices.Concat(p[:3], p), ""},
		{p[1:], "started after"},
		{slices.Concat(p[:2], p[3:]), "gap after 3962 bytes"},
		{[][]byte{p[0], p[1], damaged, p[3], p[4]}, "checksum"},
		{[][]byte{{2, 0, 0, 0, 0, 0, 0, 0, 0, 0}}, "another version"},
	} {
		var verdicts tape
		var sink memorySink
		got, _ := Receive(&tape{packets: c.packets}, &verdicts, nil, &sink)
		sum, err := Verdict(&verdicts, mac.Addr(1))
		if c.verdict == "" {
			if err != nil || !sink.committed || !bytes.Equal(sink.Bytes(), testFile) || !bytes.Equal(sum, got.Sum) {
				t.Errorf("a whole file gave %v", err)
			}
		} else if sink.committed || err == nil || !strings.Contains(err.Error(), c.verdict) || len(verdicts.packets) > 0 {
			t.Errorf("the verdict is %v, want only %q", err, c.verdict)
		}
	}
}

func FuzzReceive(f *testing.F) {
	f.Add(byte(2), []byte{version, kindChunk, 0, 0, 0, 0, 0, 0, 0x0f, 0x7a, 1})
	p := sent(f)
	f.Fuzz(func(t *testing.T, at byte, packet []byte) {
		var sink memorySink
		got, err := Receive(&tape{packets: slices.Insert(slices.Clone(p), int(at)%len(p), packet)}, new(tape), nil, &sink)
		if sink.committed != (err == nil) || sink.committed && got.Size != int64(sink.Len()) {
			t.Fatalf("%d bytes were kept as %+v, %v", sink.Len(), got, err)
		}
	})
}
