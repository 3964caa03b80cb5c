package mac

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

const (
	ms       = time.Millisecond
	testPort = FirstFreePort
)

// rateOf is a waveform with a preamble and so many bits a second.
func rateOf(preamble time.Duration, bitRate, needs float64) Rate {
	return Rate{Needs: needs, AirTime: func(n int) time.Duration {
		return preamble + time.Duration(float64(8*n)/bitRate*float64(time.Second))
	}}
}

// These are close to dmary and to coop's bpsk and 32qam.
var (
	slowRate   = rateOf(21*ms, 9530, 0)
	middleRate = rateOf(4*ms, 38400, 52)
	fastRate   = rateOf(4*ms, 192000, 64)
)

// A world is stations on one channel, in simulated time. Its radios are half duplex,
// take time to switch and to sense, and lose frames that overlap.
type world struct {
	tb     testing.TB
	random *rand.Rand
	now    time.Duration
	tick   time.Duration
	nodes  []*node

	// loses decides a frame's fate on one path. It may be nil.
	loses func(from, to *node, t Transmission) bool
	// A frame is heard again with the chance repeat, and late with the chance delay.
	repeat, delay float64
	strength      float64
	capture       bool // the first of overlapping frames survives, as spread ones may

	flying   []*flight
	late     []lateFrame
	recorded [][]byte
}

type node struct {
	*Link
	config           Config
	born             time.Duration
	deafFrom, deafTo time.Duration
	stalled          bool // nothing reads its packets

	got      []Packet
	outcomes []Outcome
}

type flight struct {
	Transmission
	from       *node
	start, end time.Duration
	collided   bool
}

type lateFrame struct {
	to    *node
	frame []byte
	at    time.Duration
}

const testTurnaround = 50 * ms

func newWorld(tb testing.TB, seed uint64) *world {
	return &world{tb: tb, random: rand.New(rand.NewPCG(seed, 1)), tick: 5 * ms, strength: 80}
}

// add starts a station with the next address, from 1.
func (w *world) add(s Settings, rates ...Rate) *node {
	s.Addr, s.Turnaround, s.Lead = Addr(len(w.nodes)+1), testTurnaround, testTurnaround
	n := &node{config: Config{Settings: s, Rates: rates, Joint: middleRate, Sense: 30 * ms, Gap: ms / 10}}
	n.config.Random = rand.NewPCG(w.random.Uint64(), 2)
	n.config.Report = func(o Outcome) { n.outcomes = append(n.outcomes, o) }
	w.nodes = append(w.nodes, n)
	w.restart(n)
	return n
}

// restart loses all that a station knew, as a crash would.
func (w *world) restart(n *node) {
	var err error
	if n.Link, err = NewLink(n.config); err != nil {
		w.tb.Fatal(err)
	}
	n.born = w.now
	n.Listen(testPort)
}

func (w *world) run(d time.Duration) {
	for end := w.now + d; w.now < end; {
		w.step()
	}
}

func (w *world) runUntil(limit time.Duration, done func() bool) {
	w.tb.Helper()
	for end := w.now + limit; !done(); w.step() {
		if w.now > end {
			w.tb.Fatalf("not done after %v", limit)
		}
	}
}

func (w *world) step() {
	w.now += w.tick
	w.flying = slices.DeleteFunc(w.flying, func(f *flight) bool {
		if f.end > w.now {
			return false
		}
		for _, n := range w.nodes {
			w.arrive(f, n)
		}
		return true
	})
	w.late = slices.DeleteFunc(w.late, func(l lateFrame) bool {
		if l.at <= w.now {
			w.hear(l.to, l.frame, w.now)
		}
		return l.at <= w.now
	})
	for _, n := range w.nodes {
		if slices.ContainsFunc(w.flying, func(f *flight) bool { return f.start+20*ms <= w.now && n.awake(f) }) {
			n.Sense(w.now - n.born)
		}
		for !n.stalled {
			p, ok := n.Receive(testPort)
			if !ok {
				break
			}
			n.got = append(n.got, p)
		}
		if w.now >= n.deafTo-testTurnaround {
			w.transmit(n, n.Next(w.now-n.born))
		}
	}
}

func (n *node) awake(f *flight) bool {
	return f.from != n && f.start >= n.born && (f.start >= n.deafTo || f.end <= n.deafFrom)
}

func (w *world) transmit(n *node, turn []Transmission) {
	for _, t := range turn {
		rate := n.config.Joint
		if t.Role == 0 {
			rate = n.config.Rates[t.Rate]
		}
		f := &flight{Transmission: t, from: n, start: w.now + testTurnaround + t.At}
		f.end = f.start + rate.AirTime(len(t.Frame))
		for _, other := range w.flying {
			partners := other.Role+f.Role == 3 && (other.start-f.start).Abs() < 15*ms
			// Partners are a little out of step with the neighbours of their frames too.
			if overlap := min(other.end, f.end) - max(other.start, f.start); overlap > 0 && !partners && (other.Role+f.Role != 3 || overlap > 15*ms) {
				other.collided, f.collided = other.collided || !w.capture, true
			}
		}
		w.flying, w.recorded = append(w.flying, f), append(w.recorded, t.Frame)
		n.deafFrom, n.deafTo = w.now, f.end+testTurnaround
	}
}

func (w *world) arrive(f *flight, n *node) {
	switch {
	case !n.awake(f):
		return
	case f.collided || w.loses != nil && w.loses(f.from, n, f.Transmission):
		w.hear(n, nil, f.end)
		return
	}
	later := lateFrame{n, f.Frame, w.now + time.Duration(w.random.ExpFloat64()*float64(2*time.Second))}
	if w.random.Float64() < w.delay {
		w.late = append(w.late, later)
		return
	}
	if w.hear(n, f.Frame, f.end); w.random.Float64() < w.repeat {
		w.late = append(w.late, later)
	}
}

func (w *world) hear(n *node, frame []byte, end time.Duration) {
	n.Hear(w.now-n.born, Reception{Frame: frame, End: end - n.born, Strength: w.strength})
}

func (w *world) loseShare(share float64) {
	w.loses = func(*node, *node, Transmission) bool { return w.random.Float64() < share }
}

// numbered returns a packet of 4 or more bytes whose content follows from its number.
func numbered(number, size int) []byte {
	data := binary.BigEndian.AppendUint32(nil, uint32(number))
	for i := len(data); i < size; i++ {
		data = append(data, byte(i*7+number+i>>8))
	}
	return data
}

func numberOf(data []byte) int { return int(binary.BigEndian.Uint32(data)) }

func (n *node) send(to *node, data []byte) bool {
	addr := Broadcast
	if to != nil {
		addr = to.config.Addr
	}
	return n.Send(Packet{To: addr, Port: testPort, Data: data}) == nil
}

// saturate keeps a station's queue full.
func (n *node) saturate(to *node, size int) {
	for data, room := make([]byte, size), true; room; {
		room = n.send(to, data)
	}
}

func (n *node) bytesFrom(from *node) (total int) {
	for _, p := range n.got {
		if p.From == from.config.Addr {
			total += len(p.Data)
		}
	}
	return total
}
