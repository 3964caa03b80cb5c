package air

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"time"
)

const (
	maxRadios = 64
	// stallTime is how long the air waits for a radio before going on without it.
	stallTime = 5 * time.Second
	// catchUp bounds how much lost time the air makes up by running fast.
	catchUp = 100 * time.Millisecond
)

// A server's state belongs to the goroutine of run.
type server struct {
	Config
	block      int
	turnaround int64 // samples
	random     *rand.Rand

	events  chan event
	members []*member
	now     int64 // the first sample of the next block
	stats   Stats
	scratch []complex64
}

// A member is a connected radio.
type member struct {
	station int
	freq    float64
	name    string
	conn    net.Conn
	out     chan []byte
	spare   chan []byte

	listening bool
	ahead     int  // blocks sent and not yet read
	stalled   bool // the air is not waiting for it
	heard     []complex64
	deafUntil int64

	sender
}

// An event is a member's arrival if it has no head, and its departure if it has an error.
type event struct {
	member  *member
	head    head
	samples []complex64
	err     error
}

// Check reports why the channel cannot be run, if it cannot.
func (c Config) Check() error {
	if !(c.Loss >= 0 && c.Loss <= 1) {
		return fmt.Errorf("a loss of %g is out of range: use a share from 0 to 1", c.Loss)
	}
	return checkAir(cmp.Or(c.Rate, DefaultRate), c.Turnaround)
}

// Serve runs a channel for the radios that connect to l, until ctx ends. It closes l.
func Serve(ctx context.Context, l net.Listener, c Config) (Stats, error) {
	defer l.Close()
	if err := c.Check(); err != nil {
		return Stats{}, err
	}
	c.Rate = cmp.Or(c.Rate, DefaultRate)
	s := &server{
		Config: c, block: blockSamples(c.Rate), turnaround: int64(c.Turnaround.Seconds() * c.Rate),
		random: rand.New(rand.NewPCG(c.Seed, 0x616972)), events: make(chan event),
	}
	running, stop := context.WithCancelCause(ctx)
	var workers sync.WaitGroup
	workers.Go(func() {
		for seeds := rand.New(rand.NewPCG(c.Seed, 1)); ; {
			conn, err := l.Accept()
			if err != nil {
				stop(err)
				return
			}
			seed := seeds.Uint64()
			workers.Go(func() { s.attend(running, conn, seed) })
		}
	})
	stop(s.run(running))
	l.Close()
	workers.Wait()
	s.stats.Time = s.time(s.now)
	if ctx.Err() != nil {
		return s.stats, nil
	}
	return s.stats, context.Cause(running)
}

func (s *server) time(samples int64) time.Duration {
	return time.Duration(float64(samples) / s.Rate * float64(time.Second))
}

func (s *server) logf(format string, args ...any) {
	if s.Log != nil {
		s.Log(fmt.Sprintf(format, args...))
	}
}

// attend carries one connection's messages to and from the goroutine of run.
func (s *server) attend(ctx context.Context, conn net.Conn, seed uint64) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	_ = conn.SetDeadline(time.Now().Add(helloTime))
	h, err := readHello(conn)
	// The answer tells a radio of another version what is wrong.
	if errors.Join(err, writeHello(conn, s.Rate, int64(s.Turnaround), seed), conn.SetDeadline(time.Time{})) != nil {
		return
	}
	m := &member{
		station: int(h.Number), freq: h.Hertz, name: fmt.Sprintf("Station %d", h.Number), conn: conn,
		out: make(chan []byte, 16*queueBlocks), spare: make(chan []byte, depth),
	}
	if h.Number < 0 {
		m.station, m.name = Anonymous, "The radio at "+conn.RemoteAddr().String()
	}
	connected, hangUp := context.WithCancel(ctx)
	var writer sync.WaitGroup
	writer.Go(func() { m.write(connected) })
	defer writer.Wait()
	defer conn.Close()
	defer hangUp()

	in := messageReader{from: conn, limit: s.block}
	for e := (event{member: m}); ; {
		select {
		case s.events <- e:
		case <-ctx.Done():
			return
		}
		if e.err != nil {
			return
		}
		if e.head, e.err = in.head(); e.err == nil {
			e.samples, e.err = in.samples(nil, e.head)
		}
		if e.err == nil && e.head.kind == 0 {
			e.err = errProtocol
		}
	}
}

var errProtocol = errors.New("it broke the protocol")

func (m *member) write(ctx context.Context) {
	for {
		select {
		case message := <-m.out:
			if _, err := m.conn.Write(message); err != nil {
				m.conn.Close()
			}
			if len(message) > headBytes {
				select {
				case m.spare <- message:
				default:
				}
			}
		case <-ctx.Done():
			return
		}
	}
}

func (m *member) tell(kind byte, value int64, samples []complex64) {
	var message []byte
	if len(samples) > 0 && len(m.spare) > 0 {
		message = <-m.spare
	}
	select {
	case m.out <- appendMessage(message[:0], kind, value, samples):
	default:
		m.conn.Close() // it is not reading at all
	}
}

func (s *server) run(ctx context.Context) error {
	timer := time.NewTimer(0)
	defer timer.Stop()
	due, moved := time.Now(), time.Now()
	for {
		wait := time.Hour
		switch slow := slices.IndexFunc(s.members, s.holdsUp); {
		case !slices.ContainsFunc(s.members, func(m *member) bool { return m.listening && !m.stalled || m.keyed }):
			moved = time.Time{}
		case moved.IsZero():
			moved = time.Now()
			continue
		case slow >= 0:
			if wait = stallTime - time.Since(moved); wait <= 0 {
				s.members[slow].stalled = true
				s.logf("%s has stalled: going on without it", s.members[slow].name)
				continue
			}
		default:
			if wait = time.Until(due); wait <= 0 || s.Unpaced {
				if err := s.step(); err != nil {
					return err
				}
				moved, wait = time.Now(), 0
				if due = due.Add(s.time(int64(s.block))); moved.Sub(due) > catchUp {
					due = moved.Add(-catchUp)
				}
			}
		}
		timer.Reset(wait)
		select {
		case <-ctx.Done():
			return nil
		case e := <-s.events:
			s.handle(e)
		case <-timer.C:
		}
	}
}

// holdsUp says whether the next block must wait for a member.
func (s *server) holdsUp(m *member) bool {
	return !m.stalled && (m.listening && m.ahead >= depth || s.starved(m))
}

func (s *server) handle(e event) {
	m := e.member
	switch {
	case e.err == nil && e.head.kind == 0:
		if len(s.members) == maxRadios {
			s.logf("%s was turned away: the limit is %d radios", m.name, maxRadios)
			m.conn.Close()
			return
		}
		s.members = append(s.members, m)
		s.logf("%s has joined", m.name)
		return
	case !slices.Contains(s.members, m):
		return
	case e.err == nil:
		if e.err = s.obey(m, e); e.err == nil {
			return
		}
	}
	s.endBurst(m)
	s.members, m.listening = slices.DeleteFunc(s.members, func(other *member) bool { return other == m }), false
	m.conn.Close()
	if errors.Is(e.err, io.EOF) || errors.Is(e.err, io.ErrUnexpectedEOF) || errors.As(e.err, new(*net.OpError)) {
		s.logf("%s has left", m.name)
	} else {
		s.logf("%s was dropped: %v", m.name, e.err)
	}
}

func (s *server) obey(m *member, e event) error {
	m.stalled = false
	switch e.head.kind {
	case msgWant:
		m.listening, m.ahead = true, max(0, m.ahead-1)
	case msgSamples:
		if m.ended || len(m.queue)+len(e.samples) > queueBlocks*s.block {
			return errProtocol
		}
		if !m.keyed {
			decided := s.now
			if e.head.value >= 0 {
				decided = min(e.head.value, s.now)
			}
			m.keyed, m.at = true, max(s.now, decided+s.turnaround)
		}
		m.queue = append(m.queue, e.samples...)
	case msgEnd:
		m.ended = m.keyed
	case msgCut:
		if m.keyed {
			m.played, m.queue = m.played+int64(len(m.queue)), nil
			m.tell(msgPlayed, m.played, nil)
			s.unkey(m)
		}
	default:
		return errProtocol
	}
	return nil
}
