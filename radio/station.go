package radio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/mac"
)

// StationConfig describes a [Station].
type StationConfig struct {
	mac.Settings

	Mode Mode    // its name may be AutoMode
	Freq float64 // as in [Listening]

	// These move the carrier, and may be nil. The first counts the samples read, as in
	// Listening. The second counts as Station.Now does, which includes those lost.
	ReceiveCorrection, SendCorrection Correction

	// The rest may be nil. They are called one at a time by Run, which they hold up.
	Report     func(mac.Outcome)                    // what became of each packet
	Heard      func(Packet)                         // each frame that is decoded, before it is checked
	Sent       func(Packet)                         // each frame, with its mode and time, as it is queued
	Identified func(from mac.Addr, callsign string) // other stations' call signs, unchecked as text
	Warn       func(string)
}

// StationStats counts what a Station has done.
type StationStats struct {
	mac.Stats
	Combined int64 // frames that decoded only with earlier copies
	Unread   int64 // packets that were acknowledged, but whose port was closed first
	Lost     int64 // samples that the source dropped
}

// A Station runs the reliable link of package mac on a radio. Its clock is the count
// of samples received. Its methods are safe for concurrent use.
type Station struct {
	config StationConfig
	source hw.Receiver
	ears   *ears
	voice  *voice

	mu      sync.Mutex // guards what follows, and every PacketConn
	link    *mac.Link
	conns   map[mac.Port]*PacketConn
	changed chan struct{} // closed and replaced when something may be ready
	news    []func()      // for callbacks, which run without mu
	now     time.Duration
	stats   StationStats
	stopped bool
}

// NewStation returns a station that listens to source and sends to sink, which may
// be one half-duplex radio. Both stay the caller's to close.
func NewStation(source hw.Receiver, sink hw.Transmitter, c StationConfig) (*Station, error) {
	plan, err := planRates(c.Mode, source.Tuning(), sink.Tuning(), c.Freq, c.Relay)
	if err != nil {
		return nil, err
	}
	s := &Station{config: c, source: source, conns: map[mac.Port]*PacketConn{}, changed: make(chan struct{})}
	if s.ears, err = newEars(source.Tuning(), plan, &s.config); err != nil {
		return nil, err
	}
	if s.voice, err = newVoice(sink, plan, &s.config); err != nil {
		return nil, err
	}
	config := plan.linkConfig(sink.Tuning().Rate)
	config.Settings, config.Report = c.Settings, s.report
	if c.Identified != nil {
		config.Identified = func(from mac.Addr, callsign string) {
			s.news = append(s.news, func() { c.Identified(from, callsign) })
		}
	}
	if s.link, err = mac.NewLink(config); err != nil {
		return nil, err
	}
	return s, nil
}

// Now is how much the station has listened to.
func (s *Station) Now() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.now
}

// Stats returns the counts so far.
func (s *Station) Stats() StationStats {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stats.Stats, s.stats.Lost = s.link.Stats(), s.source.Lost()
	return s.stats
}

// report runs with mu held.
func (s *Station) report(o mac.Outcome) {
	if c := s.conns[o.Port]; c != nil {
		c.settle(o)
	}
	if s.config.Report != nil {
		s.news = append(s.news, func() { s.config.Report(o) })
	}
}

// update changes the station under its lock, and then passes on the consequences.
func (s *Station) update(change func()) {
	s.mu.Lock()
	progress := func() int64 {
		stats := s.link.Stats()
		return stats.Received + stats.Delivered + stats.Undelivered
	}
	before := progress()
	change()
	if progress() != before {
		s.wake()
	}
	news := s.news
	s.news = nil
	s.mu.Unlock()
	for _, tell := range news {
		tell()
	}
}

func (s *Station) wake() {
	close(s.changed)
	s.changed = make(chan struct{})
}

// Run works the radio until ctx ends, the source does, or the radio fails, and may be
// called once. It then reports every packet still in hand as undelivered. What has
// been received can still be read.
func (s *Station) Run(ctx context.Context) error {
	running, stop := context.WithCancel(ctx)
	err := s.run(running)
	stop()
	s.voice.sending.Wait()
	s.update(func() {
		s.link.Stop()
		s.stopped = true
		s.wake()
	})
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// maxSendFailures in a row end a station. One may be no more than an underrun.
const maxSendFailures = 3

func (s *Station) run(ctx context.Context) error {
	rate := s.source.Tuning().Rate
	block := make([]complex64, blockSamples(rate))
	var read int64
	var failures int
	var joint bool
	for {
		// Whole blocks keep the clock in step with what the decoders have seen.
		for filled := 0; filled < len(block); {
			n, err := s.source.Read(ctx, block[filled:])
			if filled += n; err != nil {
				return err
			}
		}
		lost := float64(s.source.Lost()) / rate
		heard, busy := s.ears.listen(block, float64(read)/rate, lost, joint)
		read += int64(len(block))

		finished, err := s.voice.finished()
		switch {
		case err != nil && ctx.Err() == nil:
			if failures++; failures == maxSendFailures {
				return fmt.Errorf("sending failed %d times in a row: %w", failures, err)
			}
			if s.config.Warn != nil {
				s.config.Warn(err.Error())
			}
		case finished:
			failures = 0
		}

		var turn []mac.Transmission
		now := duration(float64(read)/rate + lost)
		s.update(func() {
			if s.now = now; finished {
				s.link.Sent(now)
			}
			s.hear(heard)
			if busy {
				s.link.Sense(now)
			}
			if !s.voice.busy {
				turn = s.link.Next(now)
			}
			joint = s.link.ExpectsJoint()
		})
		if len(turn) > 0 {
			s.voice.start(ctx, turn, now+s.config.Lead)
		}
	}
}

func (s *Station) hear(bursts []heardBurst) {
	for _, b := range bursts {
		if b.Combined {
			s.stats.Combined++
		}
		if b.Payload != nil && s.config.Heard != nil {
			s.news = append(s.news, func() { s.config.Heard(b.Packet) })
		}
		s.link.Hear(s.now, mac.Reception{Frame: b.Payload, End: duration(b.Time + b.Duration), Strength: b.strength})
	}
}

// ListenPacket opens a port, on which packets are sent to and received from the same
// port of other stations.
func (s *Station) ListenPacket(port mac.Port) (*PacketConn, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.stopped:
		return nil, net.ErrClosed
	case port > mac.MaxPort:
		return nil, fmt.Errorf("there is no port %d: use 0 to %d", port, mac.MaxPort)
	case s.conns[port] != nil:
		return nil, fmt.Errorf("port %d is already open", port)
	}
	s.link.Listen(port)
	s.conns[port] = &PacketConn{station: s, port: port}
	return s.conns[port], nil
}

func duration(seconds float64) time.Duration { return time.Duration(seconds * float64(time.Second)) }
