package radio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/mac"
	"github.com/skua-sdr/skua/phy"
)

// A Receiver delivers the packets that its sources hear, each once. Set its fields
// and add its branches before calling Run.
type Receiver struct {
	// Combining is how the copies from several branches are merged.
	Combining phy.Combining

	// Warn, if set, hears of a branch that fails, stalls or comes back.
	Warn func(branch int, message string)

	branches []*branch

	mu        sync.Mutex // guards what follows, and serialises deliver and Warn
	moved     sync.Cond  // a branch has advanced, stalled or ended
	collector *mac.Collector
	deliver   func(Packet) error
	stop      context.CancelFunc
	err       error // from deliver

	packets, combined, failed atomic.Int64
}

// A branch is one source with its decoder.
type branch struct {
	index   int
	source  hw.Receiver
	decoder *Decoder
	samples atomic.Int64
	waiting atomic.Int64 // when the read in progress began, in Unix nanoseconds; else 0

	stalled, ended bool // under Receiver.mu
	err            error
}

func (b *branch) seconds() float64 { return float64(b.samples.Load()) / b.source.Tuning().Rate }

// Stats counts what a Receiver has done.
type Stats struct {
	Packets  int64   // delivered
	Combined int64   // of those, how many no branch decoded alone
	Failed   int64   // bursts that were found but not decoded
	Seconds  float64 // of input, on the longest branch
	Lost     int64   // samples that the sources dropped
}

// NewReceiver returns a receiver on source, which stays the caller's to close.
func NewReceiver(source hw.Receiver, l Listening) (*Receiver, error) {
	r := &Receiver{}
	r.moved.L = &r.mu
	if err := r.AddBranch(source, l); err != nil {
		return nil, err
	}
	return r, nil
}

// AddBranch adds a source for diversity. It may have its own rate, offset and
// clock, and may start up to 2 s from the others.
func (r *Receiver) AddBranch(source hw.Receiver, l Listening) error {
	if len(r.branches) == mac.MaxBranches {
		return fmt.Errorf("too many sources: the limit is %d diversity branches", mac.MaxBranches)
	}
	decoder, err := NewDecoder(source.Tuning(), l)
	if err != nil {
		return err
	}
	r.branches = append(r.branches, &branch{index: len(r.branches), source: source, decoder: decoder})
	return nil
}

// Stats may be called at any time, from any goroutine.
func (r *Receiver) Stats() Stats {
	s := Stats{Packets: r.packets.Load(), Combined: r.combined.Load(), Failed: r.failed.Load()}
	for _, b := range r.branches {
		s.Seconds, s.Lost = max(s.Seconds, b.seconds()), s.Lost+b.source.Lost()
	}
	return s
}

// Run calls deliver for each packet, one at a time, and may be called once. It
// returns nil at the end of the input. It returns an error if deliver does, if every
// source fails, or if ctx ends; in the last two cases it first delivers what it holds.
func (r *Receiver) Run(ctx context.Context, deliver func(Packet) error) error {
	running, stop := context.WithCancel(ctx)
	defer stop()
	r.collector, r.deliver, r.stop = mac.NewCollector(len(r.branches), r.Combining), deliver, stop

	var branches, watchdog sync.WaitGroup
	for _, b := range r.branches {
		branches.Go(func() { r.runBranch(running, b) })
	}
	if len(r.branches) > 1 {
		watchdog.Go(func() { r.watch(running) })
	}
	branches.Wait()
	stop()
	watchdog.Wait()

	if r.err != nil {
		return r.err
	}
	var failures []error
	for _, b := range r.branches {
		if b.err == nil {
			return ctx.Err()
		}
		failures = append(failures, b.err)
	}
	return errors.Join(failures...)
}

func (r *Receiver) runBranch(ctx context.Context, b *branch) {
	if lanes := b.decoder.lanes; len(lanes)+len(lanes[0].receivers) > 2 && runtime.GOMAXPROCS(0) > len(r.branches) {
		r.runPipeline(ctx, b)
		return
	}
	block := make([]complex64, 2*blockSamples(b.source.Tuning().Rate))
	var copies []mac.Copy
	for {
		n, last, err := b.read(ctx, block)
		copies = b.decoder.decode(copies[:0], block[:n])
		b.samples.Add(int64(n))
		if last {
			r.end(b, b.decoder.flush(copies), err)
			return
		}
		r.advance(b, copies)
	}
}

// read returns an error only if the source has failed.
func (b *branch) read(ctx context.Context, block []complex64) (n int, last bool, err error) {
	b.waiting.Store(time.Now().UnixNano())
	n, err = b.source.Read(ctx, block)
	b.waiting.Store(0)
	if errors.Is(err, io.EOF) || ctx.Err() != nil {
		return n, true, nil
	}
	return n, err != nil, err
}

func (r *Receiver) advance(b *branch, copies []mac.Copy) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if b.stalled {
		b.stalled = false
		r.warn(b, "samples are arriving again")
	}
	r.collector.Advance(b.index, b.seconds())
	r.collect(b, copies)
	for r.collector.Ahead(b.index) {
		r.moved.Wait()
	}
}

func (r *Receiver) end(b *branch, copies []mac.Copy, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if b.ended, b.err = true, err; err != nil && len(r.branches) > 1 {
		r.warn(b, fmt.Sprintf("failed after %.1f s: %v", b.seconds(), err))
	}
	r.collector.End(b.index)
	r.collect(b, copies)
}

// collect adds a branch's copies and delivers what is ready.
func (r *Receiver) collect(b *branch, copies []mac.Copy) {
	for _, c := range copies {
		c.Branch = b.index
		r.collector.Add(c)
	}
	clear(copies)
	for burst, ok := r.collector.Next(); ok; burst, ok = r.collector.Next() {
		if burst.Payload == nil {
			r.failed.Add(1)
			continue
		}
		if r.err != nil {
			continue
		}
		packet := newPacket(burst.Copies[0])
		packet.Payload, packet.Soft, packet.Combined = burst.Payload, nil, burst.Combined
		for _, c := range burst.Copies {
			packet.Branches = append(packet.Branches, c.Branch)
		}
		if r.err = r.deliver(packet); r.err != nil {
			r.stop()
			continue
		}
		if r.packets.Add(1); burst.Combined {
			r.combined.Add(1)
		}
	}
	r.moved.Broadcast()
}

func (r *Receiver) warn(b *branch, message string) {
	if r.Warn != nil {
		r.Warn(b.index, message)
	}
}
