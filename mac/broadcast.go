package mac

import (
	"slices"
	"time"
)

// maxUnproven frames of a broadcaster wait for its proof.
const maxUnproven = 128

// broadcasts is both ends of the service that has no acknowledgement.
//
// With a key, a receiver cannot tell by itself a broadcast from the replay of one
// that it delivered before a restart. So each carries its sender's clock, and a
// receiver challenges a sender that is new to it to say what that clock reads now.
// What was stamped since the receiver started is then known to be fresh.
type broadcasts struct {
	epoch, seq uint32
	senders    []*broadcaster // the longest unheard is first
	forgotAt   time.Duration  // when a proven sender was last dropped
}

// A broadcaster is one life of another station.
type broadcaster struct {
	addr  Addr
	epoch uint32

	heard    bool
	last     uint32
	packet   assembly
	earliest time.Duration // the least stamp that is fresh

	proven, disproven bool
	unproven          []frame
	nonce             uint64
	askedAt           time.Duration // first
	asks              int
}

func (l *Link) broadcast(t *turn, o *outflow) {
	b := &l.broadcasts
	var stamp []byte
	if l.seal.keyed() {
		stamp = appendStamp(nil, l.now)
	}
	for start := t.length; t.length-start < l.turnTime() && len(t.frames) < maxUnproven && o.cut < len(o.queue); b.seq++ {
		p := o.queue[o.cut]
		f := p.nextFrame(l.config.FrameBytes - l.seal.overhead() - len(stamp))
		f.flow, f.seq, f.body = b.epoch, b.seq, slices.Concat(stamp, f.body)
		t.add(l.close(f), 0)
		if p.tries = 1; f.marks&markLast != 0 {
			o.cut++
		}
	}
	l.medium.takeTurn(false, false)
	// Another station's frames can then be sensed, and a challenge can be made.
	o.restUntil = l.now + l.config.Lead + t.length + l.pause + time.Duration(2+l.medium.dice.IntN(3))*l.slot
}

// settleBroadcasts reports those of the last turn, once it has left.
func (l *Link) settleBroadcasts() {
	for _, o := range l.out {
		for ; o.peer == Broadcast && o.cut > 0; o.cut-- {
			l.settle(o, nil)
		}
	}
}

func (l *Link) onBroadcast(f *frame) {
	s := l.broadcasts.sender(f, l.now)
	switch {
	case !l.seal.keyed() || s.proven:
		l.acceptBroadcast(s, f)
	case s.disproven || len(s.unproven) == maxUnproven:
		l.stats.Replayed++
	default:
		s.unproven = append(s.unproven, *f)
	}
}

func (b *broadcasts) sender(f *frame, now time.Duration) *broadcaster {
	s := &broadcaster{addr: f.src, epoch: f.flow}
	i := slices.IndexFunc(b.senders, func(s *broadcaster) bool { return s.addr == f.src && s.epoch == f.flow })
	if i >= 0 {
		s = b.senders[i]
	} else if len(b.senders) == maxFlows {
		if i = slices.IndexFunc(b.senders, func(s *broadcaster) bool { return !s.proven }); i < 0 {
			i, b.forgotAt = 0, now
		}
	}
	if i >= 0 {
		b.senders = slices.Delete(b.senders, i, i+1)
	}
	b.senders = append(b.senders, s)
	return s
}

func (l *Link) acceptBroadcast(s *broadcaster, f *frame) {
	stamp := s.earliest
	if l.seal.keyed() {
		stamp, f.body = readStamp(f.body), f.body[stampBytes:]
	}
	if stamp < s.earliest || s.heard && !before(s.last, f.seq) {
		l.stats.Replayed++
		return
	}
	if s.heard && f.seq != s.last+1 {
		l.stats.Missed += int64(f.seq - s.last - 1)
		s.packet = assembly{}
	}
	s.heard, s.last, s.earliest = true, f.seq, stamp
	data, _ := s.packet.add(f) // the rest of a packet whose start was missed is no fault
	if data == nil {
		return
	}
	if b := l.inboxes[f.port]; b == nil || b.full() {
		l.stats.Overflowed++
		return
	}
	l.deliver(Packet{From: f.src, To: Broadcast, Port: f.port, Data: data})
}

func (b *broadcasts) toChallenge() *broadcaster {
	if i := slices.IndexFunc(b.senders, func(s *broadcaster) bool { return len(s.unproven) > 0 }); i >= 0 {
		return b.senders[i]
	}
	return nil
}

func (l *Link) challenge(t *turn, s *broadcaster) {
	const mostAsks = 8
	if s.asks == mostAsks {
		l.stats.Replayed += int64(len(s.unproven))
		s.unproven, s.asks, l.medium.failures = nil, 0, 0
		return
	}
	if s.asks++; s.asks == 1 {
		s.nonce, s.askedAt = l.secret.Uint64(), l.now
	}
	c := l.medium.takeTurn(false, false)
	t.add(l.close(frame{kind: kindChallenge, dst: s.addr, marks: c.marks, seq: uint32(c.next), body: be.AppendUint64(nil, s.nonce)}), 0)
	l.expect(nil, nil)
}

func (l *Link) onProof(f *frame) {
	b := &l.broadcasts
	i := slices.IndexFunc(b.senders, func(s *broadcaster) bool { return s.addr == f.src && s.asks > 0 && s.nonce == be.Uint64(f.body) })
	if i < 0 {
		l.stats.Replayed++
		return
	}
	if l.waiting != nil && l.waiting.flow == nil {
		l.waiting, l.medium.failures = nil, 0
	}
	s := b.senders[i]
	waited := s.unproven
	s.proven, s.disproven, s.unproven, s.asks = f.flow == s.epoch, f.flow != s.epoch, nil, 0
	s.earliest = readStamp(f.body[nonceBytes:]) - trusted(max(0, s.askedAt-b.forgotAt))
	for i := range waited {
		l.onBroadcast(&waited[i])
	}
}
