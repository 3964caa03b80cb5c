package mac

import (
	"math/rand/v2"
	"slices"
	"time"
)

const (
	maxBackoff = 16 // slots
	crowdSlots = 8
	// maxPassed turns may go by a station at the head of the line before it loses its place.
	maxPassed = 2

	// How long a station or a relay counts as present after it was last heard.
	rivalMemory = 20 * time.Second
	relayMemory = time.Minute
)

// A medium decides when a station may start a turn.
//
// A slot is as long as a radio's turnaround, which makes plain random backoff slow
// and, over a few long turns, unfair. So stations that say they want another turn
// form a line, which each keeps for itself from what it overhears. Once the channel
// is free, slot 0 is for newcomers, slot 1 for the head of the line, and so on.
// Only newcomers, which a failed turn makes of anyone, draw lots. One that suspects
// others can widen their share to crowdSlots, until the next turn.
type medium struct {
	self Addr
	slot time.Duration
	dice *rand.Rand

	freeAt     time.Duration
	turnUntil  time.Duration // another station's turn, with its answer, ends by then
	relayUntil time.Duration // until then a slot is left for a relay, before all others

	line     []place
	recent   []sighting // other stations that have had a turn, the latest last
	lastMine bool       // the last turn was this station's
	failures int        // turns in a row with no answer

	crowded bool
	claimed bool // the last turn said so, as against this station's own guess

	contending bool // this station has wanted the channel since the last turn
	waited     int  // turns that others have had while it did
	overtaken  bool // another's data has been answered since this station's last turn
	drawn      bool
	lot        int
}

type place struct {
	addr      Addr
	announced bool // the others know of it
	passed    int
	fresh     bool // it has opened a flow, and has yet to use it
}

type sighting struct {
	addr Addr
	at   time.Duration
}

func (m *medium) hold(until time.Duration) { m.release(max(m.freeAt, until)) }

func (m *medium) expectAnswer(by time.Duration) {
	m.turnUntil = max(m.turnUntil, by)
	m.hold(by)
}

func (m *medium) release(at time.Duration) { m.freeAt, m.drawn = at, false }

func (m *medium) leave(addr Addr) {
	m.line = slices.DeleteFunc(m.line, func(p place) bool { return p.addr == addr })
}

func (m *medium) find(addr Addr) int {
	return slices.IndexFunc(m.line, func(p place) bool { return p.addr == addr })
}

// passOver notes that a station had the turn, or was given it, in place of the head.
func (m *medium) passOver(by Addr) {
	if len(m.line) > 0 && m.line[0].addr != by {
		if m.line[0].passed++; m.line[0].passed > maxPassed {
			m.leave(m.line[0].addr)
		}
	}
}

// A claim is what a station says of the line as it takes a turn or answers one.
type claim struct {
	marks byte
	next  Addr // the head of its line, or Broadcast if that is empty
}

// tookTurn sends another station to the back of the line, and takes its word for who
// is next. Stations that missed a turn would otherwise disagree, and collide.
func (m *medium) tookTurn(addr Addr, c claim, now time.Duration) {
	if m.contending {
		m.waited++
	}
	m.recent = slices.DeleteFunc(m.recent, func(s sighting) bool { return s.addr == addr || now-s.at > rivalMemory })
	m.recent = append(m.recent[max(0, len(m.recent)+1-maxBackoff):], sighting{addr, now})
	if m.requeue(addr, c.marks); c.next != Broadcast {
		m.passOver(c.next)
	}
	m.promote(c.next)
}

func (m *medium) promote(addr Addr) {
	if addr == Broadcast {
		return
	}
	head := place{addr: addr}
	if i := m.find(addr); i >= 0 {
		head = m.line[i]
	}
	head.announced = true
	m.leave(addr)
	m.line = slices.Insert(m.line[:min(len(m.line), maxFlows-1)], 0, head)
}

// takeTurn is for this station's own. A newcomer that has had to try again may have
// collided with others, and so asks for slots for them.
func (m *medium) takeTurn(more, opening bool) claim {
	c := claim{next: Broadcast}
	if more {
		c.marks = markMore
	}
	if m.rank() < 0 && (m.crowded || m.failures > 0) && (opening || len(m.recent) > 1) {
		c.marks |= markCrowded
	}
	m.waited, m.overtaken = 0, false
	if m.requeue(m.self, c.marks); m.line[0].announced {
		c.next = m.line[0].addr
	}
	return c
}

// view is what this station's answer says of the line.
func (m *medium) view() claim {
	c := claim{next: Broadcast}
	if i := slices.IndexFunc(m.line, func(p place) bool { return p.announced }); i >= 0 {
		c.next = m.line[i].addr
	}
	if m.claimed {
		c.marks = markCrowded
	}
	return c
}

// answered takes in an ack or an accept. It has the last word on the line, since even
// stations that were deaf to the turn hear it.
func (m *medium) answered(f *frame) {
	c := f.claim()
	if m.crowded = c.marks&markCrowded != 0; f.kind == kindAccept {
		m.opened(f.dst)
	} else if f.dst != m.self {
		m.overtaken = true
	}
	m.promote(c.next)
}

// opened moves a station ahead of those that have already sent data.
func (m *medium) opened(addr Addr) {
	m.leave(addr)
	m.line = m.line[:min(len(m.line), maxFlows-1)]
	at := 0
	for at < len(m.line) && m.line[at].fresh {
		at++
	}
	m.line = slices.Insert(m.line, at, place{addr: addr, announced: true, fresh: true})
}

func (m *medium) requeue(addr Addr, marks byte) {
	more := marks&markMore != 0
	if m.contending, m.crowded = false, marks&markCrowded != 0; !m.crowded && m.find(addr) >= 0 {
		m.passOver(addr)
	}
	m.leave(addr)
	m.claimed = m.crowded
	if m.lastMine = addr == m.self; more || m.lastMine {
		m.line = append(m.line[max(0, len(m.line)+1-maxFlows):], place{addr: addr, announced: more})
	}
}

// othersWaiting counts a suspected crowd as two.
func (m *medium) othersWaiting() (n int) {
	if m.crowded {
		n = 2
	}
	for _, p := range m.line {
		if p.addr != m.self {
			n++
		}
	}
	return n
}

// failed follows a turn with no answer.
func (m *medium) failed(now time.Duration, opening bool) {
	// If an open has just collided, the others heard that, and are leaving more slots.
	m.crowded = m.crowded || opening && len(m.recent) > 0 && !m.overtaken
	m.failures, m.lastMine = m.failures+1, false
	m.leave(m.self)
	m.hold(now)
}

// myTurn counts slots from when the channel was free, and not before ready.
func (m *medium) myTurn(now, ready time.Duration) bool {
	m.contending = true
	slots := m.slots()
	if now < m.relayUntil {
		slots++
	}
	return now >= max(m.freeAt, ready)+time.Duration(slots)*m.slot
}

// rank is this station's place in the line, or -1 if it is a newcomer.
func (m *medium) rank() int {
	i := m.find(m.self)
	if i == 0 && !m.line[0].announced && !m.lastMine {
		return -1
	}
	return i
}

func (m *medium) slots() int {
	open := 1
	if m.crowded {
		open = crowdSlots
	}
	if rank := m.rank(); rank >= 0 {
		return open + rank
	}
	if !m.drawn {
		lots := max(1, len(m.recent)-len(m.line)) >> min(m.waited, 4)
		switch {
		case m.crowded:
			lots = crowdSlots
		case m.failures > 0 && m.overtaken:
			// The station that has the channel may know of no rival. The first slot tells it,
			// even if by a collision, which is cheap: a turn after a failure is short.
			lots = min(1+m.failures/3, 3)
		case m.failures > 0:
			lots = min(2<<min(m.failures, 4), maxBackoff)
		}
		m.lot, m.drawn = m.dice.IntN(max(lots, 1)), true
	}
	if m.lot < open {
		return m.lot
	}
	return max(len(m.line), 1) + m.lot // even if the head's poll was missed
}
