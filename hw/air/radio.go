package air

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/channel"
)

// Options describes a radio.
type Options struct {
	Station int // its number in [Config.Path]

	// Freq is what it is tuned to. Two radios that both have one hear each other at the
	// difference, if that is within the sample rate.
	Freq float64
}

// A Radio is one station's place on the air. It implements [hw.Receiver] and
// [hw.Transmitter]. One goroutine may read it while another writes bursts, and reads
// give zeros while it is deaf, so that the count of samples stays a clock.
type Radio struct {
	name       string
	conn       net.Conn
	tuning     hw.Tuning
	turnaround time.Duration

	sending sync.Mutex // guards message and writes to conn
	message []byte

	blocks   chan block
	spare    chan []complex64
	progress chan struct{} // played or done has changed
	failed   chan struct{} // closed once err is set
	err      error
	closed   atomic.Bool

	played, done atomic.Int64
	position     atomic.Int64 // the air's time of the next sample to be read; -1 before the first
	lost         atomic.Int64

	// The reader's own.
	current, unread []complex64
	asked           bool
	noise           *channel.Noise

	// The writer's own.
	written, bursts int64
	inBurst         bool
}

type block struct {
	at      int64
	deaf    int // samples at its start
	samples []complex64
}

var (
	_ hw.Receiver    = (*Radio)(nil)
	_ hw.Transmitter = (*Radio)(nil)
)

const helloTime = 10 * time.Second

// Dial joins the air at HOST:PORT. The radio hears nothing until its first Read.
func Dial(ctx context.Context, address string, o Options) (*Radio, error) {
	name := "air:" + address
	if _, port, err := net.SplitHostPort(address); err != nil || port == "" {
		return nil, fmt.Errorf("%w: write %s as air:HOST:PORT", hw.ErrConfig, name)
	}
	conn, err := (&net.Dialer{Timeout: helloTime}).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%s: %w: is \"skua air --listen %s\" running?", name, err, address)
	}
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	var h hello
	if err = errors.Join(conn.SetDeadline(time.Now().Add(helloTime)), writeHello(conn, o.Freq, int64(o.Station), 0)); err == nil {
		h, err = readHello(conn)
	}
	if err == nil {
		err = errors.Join(checkAir(h.Hertz, time.Duration(h.Number)), conn.SetDeadline(time.Time{}))
	}
	if err != nil {
		conn.Close()
		return nil, fmt.Errorf("%s did not answer as skua air does: %w", name, err)
	}
	r := &Radio{
		name: name, conn: conn, tuning: hw.Tuning{Rate: h.Hertz, Freq: o.Freq}, turnaround: time.Duration(h.Number),
		blocks: make(chan block, depth), spare: make(chan []complex64, depth+1),
		noise: channel.NewNoise(h.Seed), progress: make(chan struct{}, 1), failed: make(chan struct{}),
	}
	r.position.Store(-1)
	go func() {
		err := r.receive()
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.As(err, new(*net.OpError)) {
			err = errors.New("the air has closed")
		}
		r.err = fmt.Errorf("%s: %w", name, err)
		close(r.failed)
	}()
	return r, nil
}

func (r *Radio) receive() error {
	size := blockSamples(r.tuning.Rate)
	in := messageReader{from: r.conn, limit: size}
	var deafUntil int64
	for {
		h, err := in.head()
		switch {
		case err != nil:
			return err
		case h.kind == msgPlayed, h.kind == msgDone:
			r.advance(h)
		case h.kind == msgDeaf:
			deafUntil = h.value
		case h.kind != msgBlock, len(r.blocks) == depth:
			return errors.New("the air broke its protocol")
		default:
			samples, err := in.samples(r.buffer(), h)
			if err != nil {
				return err
			}
			r.blocks <- block{h.value, int(min(max(deafUntil-h.value, 0), int64(size))), samples}
		}
	}
}

func (r *Radio) advance(h head) {
	if h.kind == msgPlayed {
		r.played.Store(h.value)
	} else {
		r.done.Store(h.value)
	}
	select {
	case r.progress <- struct{}{}:
	default:
	}
}

func (r *Radio) buffer() []complex64 {
	select {
	case samples := <-r.spare:
		return samples
	default:
		return nil
	}
}

// Tuning gives the air's rate, and the frequency that was asked for.
func (r *Radio) Tuning() hw.Tuning { return r.tuning }

// Turnaround is how long after the last sample read a burst begins, and how long
// the radio stays deaf after it.
func (r *Radio) Turnaround() time.Duration { return r.turnaround }

// Lost counts the samples that went by while the reader was stalled for seconds.
func (r *Radio) Lost() int64 { return r.lost.Load() }

// Read implements [hw.Receiver].
func (r *Radio) Read(ctx context.Context, dst []complex64) (int, error) {
	if err := r.usable(ctx); err != nil {
		return 0, err
	}
	if len(r.unread) == 0 {
		if err := r.fetch(ctx); err != nil {
			return 0, err
		}
	}
	n := copy(dst, r.unread)
	r.unread = r.unread[n:]
	r.position.Add(int64(n))
	return n, nil
}

func (r *Radio) fetch(ctx context.Context) error {
	if !r.asked {
		r.asked = true
		r.send(msgWant, 0, nil)
		select {
		case r.spare <- r.current:
		default:
		}
	}
	select {
	case b := <-r.blocks:
		if expected := r.position.Swap(b.at); expected >= 0 {
			r.lost.Add(max(0, b.at-expected))
		}
		size := blockSamples(r.tuning.Rate)
		samples, quiet := dsp.Extend(b.samples, size-len(b.samples))
		clear(quiet)
		clear(samples[:b.deaf])
		r.noise.Add(samples[b.deaf:], noisePower)
		r.current, r.unread, r.asked = samples, samples, false
		return nil
	case <-r.failed:
		return r.failure()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Write implements [hw.Transmitter]. Where a burst has runs of 32 or more exact zeros,
// the air takes each part for a burst of its own.
func (r *Radio) Write(ctx context.Context, samples []complex64) error {
	if err := r.usable(ctx); err != nil {
		return r.cut(err)
	}
	size := blockSamples(r.tuning.Rate)
	for piece := range slices.Chunk(samples, size) {
		room := func() bool { return r.written+int64(len(piece))-r.played.Load() <= int64(queueBlocks*size) }
		if err := r.await(ctx, room); err != nil {
			return err
		}
		r.written, r.inBurst = r.written+int64(len(piece)), true
		r.send(msgSamples, r.position.Load(), piece)
	}
	return nil
}

// Flush implements [hw.Transmitter].
func (r *Radio) Flush(ctx context.Context) error {
	if err := r.usable(ctx); err != nil || !r.inBurst {
		return r.cut(err)
	}
	r.send(msgEnd, 0, nil)
	if err := r.await(ctx, func() bool { return r.done.Load() > r.bursts }); err != nil {
		return err
	}
	r.bursts, r.inBurst = r.bursts+1, false
	return nil
}

func (r *Radio) await(ctx context.Context, ready func() bool) error {
	for !ready() {
		select {
		case <-r.progress:
		case <-r.failed:
			return r.failure()
		case <-ctx.Done():
			return r.cut(ctx.Err())
		}
	}
	return nil
}

// cut ends the burst in progress because of err, which it returns.
func (r *Radio) cut(err error) error {
	if r.inBurst {
		r.bursts, r.inBurst = r.bursts+1, false
		r.send(msgCut, 0, nil)
	}
	return err
}

// send leaves a broken connection for the goroutine that reads it to report.
func (r *Radio) send(kind byte, value int64, samples []complex64) {
	r.sending.Lock()
	defer r.sending.Unlock()
	r.message = appendMessage(r.message[:0], kind, value, samples)
	_ = r.conn.SetWriteDeadline(time.Now().Add(helloTime))
	if _, err := r.conn.Write(r.message); err != nil {
		r.conn.Close()
	}
}

func (r *Radio) usable(ctx context.Context) error {
	if r.closed.Load() {
		return fs.ErrClosed
	}
	return ctx.Err()
}

func (r *Radio) failure() error {
	if r.closed.Load() {
		return fs.ErrClosed
	}
	return r.err
}

// Close cuts short any burst. It may be called while other goroutines read and write.
func (r *Radio) Close() error {
	r.closed.Store(true)
	r.conn.Close()
	<-r.failed
	return nil
}
