// Package rtltcp receives from an RTL-SDR behind an rtl_tcp server, and
// reconnects when the connection drops.
//
// The server sends "RTL0", its tuner and its number of gains, and then unsigned
// 8-bit samples. A command is one byte and a big-endian 32-bit value, and gets no
// reply.
package rtltcp

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"sync"
	"time"

	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/hw/internal/live"
	"github.com/skua-sdr/skua/hw/internal/native"
	"github.com/skua-sdr/skua/hw/internal/rtl"
)

// Config is that of package rtlsdr: Freq, Bandwidth, Rate, PPM, Gain, AutoGain,
// BiasTee and Warn. Only Freq is needed. Warn is called from more than one
// goroutine.
type Config = rtl.Config

const (
	setFreq           = 1
	setRate           = 2
	setManualGain     = 3
	setGain           = 4
	setPPM            = 5
	setTestMode       = 7
	setDigitalAGC     = 8
	setDirectSampling = 9
	setBiasTee        = 14
)

const (
	magic       = "RTL0"
	headerBytes = 12
	readBytes   = 64 << 10

	// settleSamples are dropped after connecting: the server streams with its
	// last client's settings until ours take effect.
	settleSamples = 3 << 17
)

// patience is how long a server may take.
type patience struct {
	dial    time.Duration
	header  time.Duration // a server can take 5 s to let go of its last client
	silence time.Duration
	outage  time.Duration // of refused connections
	retry   time.Duration
}

var defaultPatience = patience{
	dial: 3 * time.Second, header: 7 * time.Second, silence: 3 * time.Second, outage: 3 * time.Second, retry: 100 * time.Millisecond,
}

// A Receiver is a connection to a server. It implements [hw.Receiver].
type Receiver struct {
	address  string
	config   Config
	plan     rtl.Plan
	patience patience
	stream   *live.Stream

	stop context.CancelFunc
	done sync.WaitGroup
}

var _ hw.Receiver = (*Receiver)(nil)

// Dial connects to "host:port" and sets the radio. The context bounds only that.
func Dial(ctx context.Context, address string, config Config) (*Receiver, error) {
	return dial(ctx, address, config, defaultPatience)
}

func dial(ctx context.Context, address string, config Config, p patience) (*Receiver, error) {
	plan, err := rtl.NewPlan(config)
	if err != nil {
		return nil, err
	}
	name := "rtl_tcp:" + address
	if _, _, err := net.SplitHostPort(address); err != nil {
		return nil, live.ConfigErrorf("%s: name a server as rtl_tcp:HOST:PORT, such as rtl_tcp:127.0.0.1:1234", name)
	}
	r := &Receiver{address: address, config: config, plan: plan, patience: p, stream: rtl.NewStream(name, plan, config.Warn)}
	conn, err := r.connect(ctx)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	r.stream.SetPatient(true) // receive judges silence
	running, stop := context.WithCancel(context.WithoutCancel(ctx))
	r.stop = stop
	r.done.Go(func() { r.stream.Fail(r.run(running, conn)) })
	return r, nil
}

func (r *Receiver) connect(ctx context.Context) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: r.patience.dial}).DialContext(ctx, "tcp", r.address)
	if err != nil {
		return nil, fmt.Errorf("%w: is rtl_tcp running there, with -a set to an address that this computer can reach?", err)
	}
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	if err := r.greet(conn); err != nil {
		conn.Close()
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		return nil, err
	}
	return conn, nil
}

func (r *Receiver) greet(conn net.Conn) error {
	var header [headerBytes]byte
	if err := conn.SetDeadline(time.Now().Add(r.patience.header)); err != nil {
		return err
	}
	if _, err := io.ReadFull(conn, header[:]); err != nil {
		return fmt.Errorf("the server sent no greeting (%w): it serves one client at a time, and its radio may be unplugged", err)
	}
	if string(header[:len(magic)]) != magic {
		return fmt.Errorf("it is not an rtl_tcp server: it greets with %q", header[:len(magic)])
	}
	if err := rtl.Tuner(binary.BigEndian.Uint32(header[len(magic):])).Check(r.config.Freq); err != nil {
		return err
	}
	// Everything is set, since the last client's settings carry over.
	var commands []byte
	for _, c := range [][2]uint32{
		{setTestMode, 0}, {setDirectSampling, 0}, {setDigitalAGC, 0}, {setPPM, 0},
		{setRate, r.plan.Rate}, {setFreq, r.plan.Freq},
		{setBiasTee, uint32(native.Flag(r.config.BiasTee))}, {setManualGain, uint32(native.Flag(!r.config.AutoGain))},
	} {
		commands = appendCommand(commands, byte(c[0]), c[1])
	}
	if !r.config.AutoGain {
		commands = appendCommand(commands, setGain, uint32(r.plan.GainTenths))
	}
	_, err := conn.Write(commands)
	return err
}

func appendCommand(commands []byte, command byte, value uint32) []byte {
	return binary.BigEndian.AppendUint32(append(commands, command), value)
}

// run receives until the context ends or the server is gone for good.
func (r *Receiver) run(ctx context.Context, conn net.Conn) error {
	var last time.Time // when samples last came
	for opened := time.Now(); ; {
		err := r.receive(ctx, conn, &last)
		r.hangUp(conn)
		switch {
		case ctx.Err() != nil:
			return fs.ErrClosed
		case errors.Is(err, os.ErrDeadlineExceeded):
			// Reconnecting cannot help: a server whose radio has stalled never greets again.
			return fmt.Errorf("no samples came for %v: check the network and the server's radio", r.patience.silence)
		}
		r.stream.Warnf("the connection dropped (%v); reconnecting", err)
		if last.After(opened) {
			opened = last
		}
		if conn, err = r.reconnect(ctx, opened.Add(r.patience.outage)); err != nil {
			return fmt.Errorf("the server is gone: %w", err)
		}
	}
}

func (r *Receiver) reconnect(ctx context.Context, giveUp time.Time) (net.Conn, error) {
	err := errors.New("it accepts connections but sends no samples")
	for time.Now().Before(giveUp) {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(r.patience.retry):
		}
		var conn net.Conn
		if conn, err = r.connect(ctx); err == nil {
			return conn, nil
		}
	}
	return nil, err
}

// receive queues one connection's samples, and counts the time since the last
// connection's as lost.
func (r *Receiver) receive(ctx context.Context, conn net.Conn, last *time.Time) error {
	// Silence is counted in ticks, so that a process that was suspended does not
	// wake to find its time up.
	const silenceTicks = 30
	buffer := make([]byte, readBytes)
	pace := live.NewPace(r.plan.Tuning.Rate)
	unsettled, flowing := settleSamples*live.SampleBytes, false
	for held, ticks := 0, 0; ctx.Err() == nil; {
		if err := conn.SetReadDeadline(time.Now().Add(r.patience.silence / silenceTicks)); err != nil {
			return err
		}
		n, err := conn.Read(buffer[held:])
		if ticks++; errors.Is(err, os.ErrDeadlineExceeded) && ticks < silenceTicks {
			continue
		} else if err != nil {
			return err
		}
		// A read can end between I and Q.
		whole := (held + n) &^ 1
		skip := min(unsettled, whole)
		if unsettled -= skip; whole > skip {
			now := time.Now()
			if !flowing && !last.IsZero() {
				r.stream.Lose(int64(now.Sub(*last).Seconds() * r.plan.Tuning.Rate))
			}
			r.stream.Lose(pace.Add((whole-skip)/live.SampleBytes, now))
			r.stream.Push(buffer[skip:whole])
			*last, flowing = now, true
		}
		held, ticks = copy(buffer, buffer[whole:held+n]), 0
	}
	return ctx.Err()
}

// hangUp turns the bias tee off, since the server would leave it on. Closing
// with samples unread resets the connection, which could discard that command,
// so they are read for a moment more.
func (r *Receiver) hangUp(conn net.Conn) {
	defer conn.Close()
	if !r.config.BiasTee || conn.SetDeadline(time.Now().Add(250*time.Millisecond)) != nil {
		return
	}
	if _, err := conn.Write(appendCommand(nil, setBiasTee, 0)); err == nil {
		_, _ = io.Copy(io.Discard, conn) // it ends at the deadline
	}
}

// Tuning gives the true rate and centre of the samples.
func (r *Receiver) Tuning() hw.Tuning { return r.plan.Tuning }

// Lost counts the samples that the reader was too slow for, and those that the
// clock shows to be missing: the protocol marks no gap.
func (r *Receiver) Lost() int64 { return r.stream.Lost() }

// Read implements [hw.Receiver].
func (r *Receiver) Read(ctx context.Context, dst []complex64) (int, error) {
	if r.stop == nil {
		return 0, fs.ErrClosed
	}
	return r.stream.Read(ctx, dst)
}

// Close turns the bias tee off and disconnects.
func (r *Receiver) Close() error {
	if r.stop != nil {
		r.stop()
		r.stop = nil
	}
	r.done.Wait()
	return nil
}
