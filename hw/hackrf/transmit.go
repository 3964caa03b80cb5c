package hackrf

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"sync/atomic"
	"time"

	"github.com/skua-sdr/skua/hw/internal/live"
	"github.com/skua-sdr/skua/internal/dsp"
)

const (
	// A burst goes on the air once it is whole or fills the queue, so a writer
	// has half a second in hand at 8 MS/s.
	queueBytes = 8 << 20

	// tailBytes of zeros, at least, push a burst through the radio's own buffer.
	tailBytes = 64 << 10
	// settleBytes of them must play before stopping, to empty the analogue filter.
	settleBytes = 512

	// The radio's counter is read at least this often, and as the end nears, more.
	longestPoll  = 10 * time.Millisecond
	shortestPoll = 200 * time.Microsecond
	stallTime    = 2 * time.Second
)

var (
	errUnderrun = errors.New("the burst was broken by an underrun: the computer did not keep up; lower --rate, close other programs, or use another USB port")
	errStuck    = errors.New("it took no samples for 2 s: replug it, and try another cable or USB port")
)

// A burst passes from the writer, through the queue, to the USB callback. Its
// supervisor has the radio from the first sample on the air to the last.
type burst struct {
	queue   *live.Ring
	bytes   atomic.Int64 // written so far
	whole   atomic.Bool  // no more will be
	starved atomic.Bool
	tail    int           // the callback's own: zeros sent
	room    chan struct{} // the callback has taken some

	onAir bool // the writer's own
	abort chan struct{}
	done  chan struct{} // closed once the transmitter is off and err is set
	err   error
}

// fill is the USB callback. It reports whether there was anything to send.
func (b *burst) fill(transfer []byte) bool {
	whole := b.whole.Load()
	if !whole && b.queue.Len() < len(transfer) {
		b.starved.Store(true)
	}
	if b.starved.Load() || b.tail >= tailBytes {
		return false
	}
	zeros := transfer[b.queue.Take(transfer):]
	clear(zeros)
	b.tail += len(zeros)
	select {
	case b.room <- struct{}{}:
	default:
	}
	return true
}

// Write implements [hw.Transmitter]. After an error the burst is over, and the
// next Write begins another.
func (r *Radio) Write(ctx context.Context, samples []complex64) error {
	if err := r.writable(ctx); err != nil || len(samples) == 0 {
		return err
	}
	if r.queue == nil {
		r.queue = live.NewRing(queueBytes)
	}
	if r.writing == nil {
		r.queue.Discard(r.queue.Len())
		r.writing = &burst{queue: r.queue, room: make(chan struct{}, 1), abort: make(chan struct{}), done: make(chan struct{})}
	}
	for b := r.writing; len(samples) > 0; {
		space := r.queue.Space()
		if n := min(len(samples), len(space)/live.SampleBytes); n > 0 {
			dsp.ToS8(space, samples[:n])
			b.bytes.Add(int64(n * live.SampleBytes))
			r.queue.Commit(n * live.SampleBytes)
			samples = samples[n:]
		} else if err := r.await(ctx, b.room); err != nil {
			return err
		}
	}
	return nil
}

// Flush implements [hw.Transmitter]. It returns nil only if the radio counted
// every sample through its DAC with no gap. The transmitter is off either way.
func (r *Radio) Flush(ctx context.Context) error {
	if err := r.writable(ctx); err != nil || r.writing == nil {
		return err
	}
	r.writing.whole.Store(true)
	return r.await(ctx, nil)
}

func (r *Radio) writable(ctx context.Context) error {
	err := cmp.Or(ctx.Err(), r.CanTransmit())
	if r.closed.Load() {
		err = fs.ErrClosed
	}
	if err != nil {
		r.abandon()
	}
	return err
}

// await puts the burst on the air if it is not yet, and waits for its end or for
// a signal.
func (r *Radio) await(ctx context.Context, signal <-chan struct{}) error {
	b := r.writing
	if !b.onAir {
		r.mu.Lock()
		err := r.spawn(func() {
			defer close(b.done)
			b.err = r.named(r.supervise(b))
		})
		r.mu.Unlock()
		if err != nil {
			return err
		}
		b.onAir = true
	}
	select {
	case <-signal:
		return nil
	case <-b.done:
		r.writing = nil
		return b.err
	case <-ctx.Done():
		r.abandon()
		return ctx.Err()
	}
}

func (r *Radio) abandon() {
	if b := r.writing; b != nil && b.onAir {
		close(b.abort)
		<-b.done
	}
	r.writing = nil
}

// supervise keys the transmitter for one burst.
func (r *Radio) supervise(b *burst) error {
	r.mu.Lock()
	r.burst.Store(b)
	deaf := deafness{radio: r, since: time.Now()}
	err := r.switchTo(transmitting)
	r.mu.Unlock()
	if err == nil {
		err = r.follow(b, &deaf)
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	if err = cmp.Or(err, r.switchTo(idle)); err == nil {
		// Running dry after the tail is a shortfall too, but stopping takes it off
		// the count, unless it lasted to the limit.
		var state engineState
		if state, err = r.state(); state.failure == engineTimeout {
			state.shortfalls--
		}
		if int32(state.shortfalls) > 0 {
			err = errUnderrun
		}
	}
	if r.listening.Load() && !r.closed.Load() {
		deaf.catchUp(staleSamples)
		r.resume()
	}
	return err
}

// follow returns once the DAC has played the whole burst. Going by the radio's
// own count ends a burst within a poll, where libhackrf's flush would first play
// out the padding of the last transfer: up to 16 ms of bare carrier.
func (r *Radio) follow(b *burst, deaf *deafness) error {
	var played int64
	var stuck time.Duration
	for {
		r.mu.Lock()
		state, err := r.state()
		r.mu.Unlock()
		if err != nil {
			return err
		}
		if advance := state.bytes - uint32(played); advance > 0 || r.config.Trigger && played == 0 {
			played, stuck = played+int64(advance), 0
		}
		whole := b.whole.Load()
		left := b.bytes.Load() + settleBytes - played
		switch {
		case b.starved.Load():
			return errUnderrun
		case whole && left <= 0:
			return nil
		case state.failure == engineTimeout:
			return errUnderrun
		case stuck > stallTime:
			return errStuck
		}
		wait := time.Duration(float64(left/live.SampleBytes) / r.plan.tuning.Rate * float64(time.Second))
		wait = min(max(wait, stuck, shortestPoll), longestPoll)
		stuck += wait
		select {
		case <-b.abort:
			return context.Canceled
		case <-r.closing:
			return fs.ErrClosed
		case <-time.After(wait):
		}
		deaf.catchUp(0)
	}
}

// deafness gives the reader silence for the time that the receiver is off.
type deafness struct {
	radio *Radio
	since time.Time
	given int
}

func (d *deafness) catchUp(extra int) {
	if d.radio.listening.Load() {
		owed := int(time.Since(d.since).Seconds()*d.radio.plan.tuning.Rate) + extra
		d.radio.stream.PushSilence(owed - d.given)
		d.given = owed
	}
}
