package kiss

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"
)

// readAll gives "!" for each malformed frame.
func readAll(stream io.Reader) (frames []string) {
	for r := NewReader(stream); ; {
		switch data, err := r.Next(); {
		case errors.Is(err, ErrMalformed):
			frames = append(frames, "!")
		case err != nil:
			return frames
		default:
			frames = append(frames, string(data))
		}
	}
}

func TestReader(t *testing.T) {
	longest := strings.Repeat("x", MaxFrame)
	for stream, want := range map[string][]string{
		"\xc0\x00a\xdb\xdc\xdb\xddb\xc0":                           {"a\xc0\xdbb"},
		"\x00a\xc0\x00b\xc0\xc0\xc0\x00\xc0":                       {"a", "b", ""},
		"\xc0\x01\x32\xc0\xc0\xff\xc0\xc0\x50port\xc0":             {"port"},
		"\xc0\xdb\xdctwelve\xc0":                                   {"twelve"},
		"\xc0\x00a\xdbz\xc0\x00b\xdb\xc0\x00c\xc0\x00cut":          {"!", "!", "c", "!"},
		"\x00" + longest + "\xc0\x00x" + longest + "\xc0\x00d\xc0": {longest, "!", "d"},
	} {
		if got := readAll(iotest.OneByteReader(strings.NewReader(stream))); !slices.Equal(got, want) {
			t.Errorf("%.40q gave %.40q", stream, got)
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add([]byte("\xc0\x00a\xdb\xdc\xdb\xddb\xc0\xc0\x06\x01\xc0\x00\xdb"))
	f.Fuzz(func(t *testing.T, noise []byte) {
		// Whatever came before, the next frame is read whole, and so is the noise as data.
		data := noise[:min(len(noise), MaxFrame)]
		frames := readAll(bytes.NewReader(Append(slices.Clone(noise), data)))
		if len(frames) == 0 || frames[len(frames)-1] != string(data) {
			t.Fatalf("read %q", frames)
		}
	})
}

// A loop is a link that hands packets over without a queue.
type loop struct {
	net.PacketConn
	in, out chan []byte
}

func (l loop) ReadFrom(p []byte) (int, net.Addr, error) {
	packet, ok := <-l.in
	if !ok {
		return 0, nil, net.ErrClosed
	}
	return copy(p, packet), nil, nil
}

func (l loop) WriteTo(p []byte, _ net.Addr) (int, error) {
	l.out <- bytes.Clone(p)
	return len(p), nil
}

func TestTNCHoldsBackForNoClientButNotForOneOfTwo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		link := loop{in: make(chan []byte), out: make(chan []byte, 1)}
		tnc := &TNC{Conn: link}
		ctx, stop := context.WithCancel(t.Context())
		var running sync.WaitGroup
		running.Go(func() { _ = tnc.Run(ctx) })
		attach := func() net.Conn {
			ours, theirs := net.Pipe()
			running.Go(func() { tnc.Attach(ctx, "test", theirs) })
			return ours
		}
		offered := 0
		offer := func(count int) {
			for range count {
				select {
				case link.in <- []byte{byte(offered)}:
					offered++
				case <-time.After(time.Minute):
					return
				}
			}
		}
		if offer(100); offered != 1 {
			t.Fatalf("with no client it took %d packets", offered)
		}
		stalled := attach()
		if offer(100); offered != queueFrames+2 || tnc.Stats().Dropped > 0 {
			t.Fatalf("with a stalled client it took %d packets, and did %+v", offered, tnc.Stats())
		}
		_, _ = stalled.Write([]byte("\xc0\x00\xdbx\xc0\x00hello\xc0"))
		if got := <-link.out; string(got) != "hello" || tnc.Stats().Malformed != 1 {
			t.Errorf("it sent %q, and did %+v", got, tnc.Stats())
		}

		var got []string
		reading := attach()
		running.Go(func() { got = readAll(reading) })
		offer(100)
		synctest.Wait()
		dropped := tnc.Stats().Dropped
		stop()
		close(link.in)
		running.Wait()
		if len(got) != 101 || !slices.IsSorted(got) || dropped != 101 {
			t.Errorf("the second client got %d frames, and the first missed %d", len(got), dropped)
		}
	})
}
