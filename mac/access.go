package mac

import (
	"math/rand/v2"
	"slices"
	"time"
)

const (
	maxBackoff = 16 // slots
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
// Only newcomers, which a failed turn makes of anyone, draw lots.
type medium struct {
	self Addr
	slot time.Duration
	dice *rand.Rand

	freeAt     time.Duration
	relayUntil time.Duration // until then a slot is left for a relay, before all others

	line     []place
	recent   []sighting // other stations that have had a turn, the latest last
	lastMine bool       // the last turn was this station's
	failures int        // turns in a row with no answer

	drawn bool
	lot   int
}

type place struct {
	addr      Addr
	announced bool // the others know of it
	passed    int
}

type sighting struct {
	addr Addr
	at   time.Duration
}

func (m *medium) hold(until time.Duration) { m.release(max(m.freeAt, until)) }

func (m *medium) release(at time.Duration) { m.freeAt, m.drawn = at, false }

func (m *medium) leave(addr Addr) {
	m.line = slices.DeleteFunc(m.line, func(p place) bool { return p.addr == addr })
}

// tookTurn sends a station to the back of the line.
func (m *medium) tookTurn(addr Addr, more bool, now time.Duration) {
	if len(m.line) > 0 && m.line[0].addr != addr {
		if m.line[0].passed++; m.line[0].passed > maxPassed {
			m.leave(m.line[0].addr)
		}
	}
	m.leave(addr)
	if m.lastMine = addr == m.self; more || m.lastMine {
		m.line = append(m.line[max(0, len(m.line)+1-maxFlows):], place{addr: addr, announced: more})
	}
	m.recent = slices.DeleteFunc(m.recent, func(s sighting) bool { return s.addr == addr || now-s.at > rivalMemory })
	if !m.lastMine {
		m.recent = append(m.recent[max(0, len(m.recent)+1-maxBackoff):], sighting{addr, now})
	}
}

func (m *medium) failed(now time.Duration) {
	m.failures, m.lastMine = m.failures+1, false
	m.leave(m.self)
	m.hold(now)
}

func (m *medium) myTurn(now time.Duration) bool {
	slots := m.slots()
	if now < m.relayUntil {
		slots++
	}
	return now >= m.freeAt+time.Duration(slots)*m.slot
}

func (m *medium) slots() int {
	if i := slices.IndexFunc(m.line, func(p place) bool { return p.addr == m.self }); i > 0 || i == 0 && (m.line[0].announced || m.lastMine) {
		return 1 + i
	}
	if !m.drawn {
		outside := max(1, len(m.recent)-len(m.line))
		m.lot, m.drawn = m.dice.IntN(min(outside<<min(2*m.failures, 4), maxBackoff)), true
	}
	if m.lot == 0 {
		return 0
	}
	return len(m.line) + m.lot
}
