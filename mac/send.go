package mac

import (
	"slices"
	"time"

	"github.com/skua-sdr/skua/phy"
)

const (
	maxQueued = 1024 // packets in a flow
	// A flow is replaced after so many frames, long before its numbers come round again.
	flowLife = 1 << 30
	// A receiver that has no room is asked again after this long at first.
	firstRest = 250 * time.Millisecond
)

// An outflow is the sending end of the packets for one port of one station.
type outflow struct {
	peer Addr
	port Port

	queue []*outgoing
	bytes int // in queue
	cut   int // how many of queue are wholly in frames

	nonce  uint64 // of the request to open; 0 before one is made
	open   bool
	id     uint32
	first  uint32 // the flow's first sequence number
	base   uint32 // that of frames[0]
	frames []*fragment

	polls, acks uint32 // the numbers of the last sent and the last heard
	silences    int    // turns in a row with no answer
	stalls      int    // answers in a row that had all, and room for none
	restUntil   time.Duration
	route       route
}

type outgoing struct {
	Packet
	offset int // how much is in frames
	tries  int
	// From exposedAt, when its last frame was first sent, it may have been delivered.
	exposed   bool
	exposedAt time.Duration
}

type fragment struct {
	wire   []byte
	packet *outgoing
	last   bool
	tries  int
	held   bool // the receiver has it, but has yet to consume it
}

// An exchange is a turn that is owed an answer.
type exchange struct {
	flow              *outflow // nil for a challenge
	frames            []*fragment
	startedAt, sentAt time.Duration
	timeout           time.Duration
	late              bool // it has timed out, but an answer can still be timed
}

// outflowFor returns nil if there is no room for another flow.
func (l *Link) outflowFor(peer Addr, port Port) *outflow {
	if i := slices.IndexFunc(l.out, func(o *outflow) bool { return o.peer == peer && o.port == port }); i >= 0 {
		return l.out[i]
	}
	if len(l.out) == maxFlows {
		idle := slices.IndexFunc(l.out, func(o *outflow) bool { return len(o.queue) == 0 })
		if idle < 0 {
			return nil
		}
		l.out = slices.Delete(l.out, idle, idle+1)
	}
	l.out = append(l.out, &outflow{peer: peer, port: port})
	return l.out[len(l.out)-1]
}

// full lets a queue hold this turn and the next, which is enough to keep the channel
// busy. Any more would only be delay.
func (l *Link) full(o *outflow) bool {
	rate := l.config.Rates[o.route.rate]
	frames := 2 * (l.turn/rate.AirTime(phy.MaxPayload) + 2)
	ahead := o.bytes
	if len(o.queue) > 0 {
		ahead -= len(o.queue[0].Data)
	}
	return len(o.queue) >= maxQueued || ahead >= int(min(frames, 2*window))*phy.MaxPayload
}

func (l *Link) ready(o *outflow) bool { return len(o.queue) > 0 && l.now >= o.restUntil }

// serve fills a turn from a flow.
func (l *Link) serve(t *turn, o *outflow) {
	if o.peer == Broadcast {
		l.broadcast(t, o)
		return
	}
	if o.open && o.base-o.first > flowLife && len(o.frames) == 0 {
		o.reset()
	}
	if !o.open {
		for o.nonce == 0 {
			o.nonce = l.secret.Uint64()
		}
		c := l.medium.takeTurn(true, true)
		t.add(l.close(frame{kind: kindOpen, dst: o.peer, port: o.port, marks: c.marks, seq: uint32(c.next), body: be.AppendUint64(nil, o.nonce)}), 0)
		l.expect(o, nil)
		return
	}

	dataRate, pollRate, answerRate := o.route.rates(l.config.Rates, o.silences)
	chosen, length := l.choose(o, l.config.Rates[dataRate])
	if slices.ContainsFunc(chosen, func(f *fragment) bool { return f.tries >= l.config.Tries }) {
		l.abandon(o, len(o.queue), ErrNoAnswer)
		return
	}
	o.polls++
	more := o.silences > 0 || len(chosen) > 0 && o.cut < len(o.queue) ||
		slices.ContainsFunc(l.out, func(other *outflow) bool { return other != o && l.ready(other) })
	c := l.medium.takeTurn(more, false)
	poll := frame{kind: kindPoll, dst: o.peer, port: o.port, marks: c.marks, flow: o.id, seq: o.polls}
	poll.body = append(be.AppendUint16(append(appendSpan(nil, length), byte(answerRate)), uint16(c.next)), byte(o.acks))
	t.add(l.close(poll), pollRate)
	for _, f := range chosen {
		t.add(f.wire, dataRate)
		l.count(f)
	}
	l.expect(o, chosen)
}

// choose picks a turn's data frames, and returns how long they take.
func (l *Link) choose(o *outflow, rate Rate) (chosen []*fragment, length time.Duration) {
	for i := 0; length < l.turnTime() && (i < len(o.frames) || l.cutFrame(o)); i++ {
		f := o.frames[i]
		if f.held {
			continue
		}
		airTime := rate.AirTime(len(f.wire))
		// After a silence it is not known what arrived. One frame goes with the poll, for
		// a receiver that can only combine, unless it is dear or has no tries left.
		if o.silences == 1 && airTime > 2*l.answerTime || o.silences > 0 && f.tries >= l.config.Tries {
			break
		}
		chosen, length = append(chosen, f), length+airTime+l.config.Gap
		if o.silences > 0 {
			break
		}
	}
	return chosen, length
}

// cutFrame adds a frame to the window, if there is data and room for one.
func (l *Link) cutFrame(o *outflow) bool {
	if o.cut == len(o.queue) || len(o.frames) == window {
		return false
	}
	p := o.queue[o.cut]
	f := p.nextFrame(l.config.FrameBytes - l.seal.overhead())
	f.flow, f.seq = o.id, o.base+uint32(len(o.frames))
	last := f.marks&markLast != 0
	if o.frames = append(o.frames, &fragment{wire: l.close(f), packet: p, last: last}); last {
		o.cut++
	}
	return true
}

func (p *outgoing) nextFrame(room int) frame {
	f := frame{kind: kindData, dst: p.To, port: p.Port, body: p.Data[p.offset:min(p.offset+room, len(p.Data))]}
	if p.offset == 0 {
		f.marks |= markFirst
	}
	if p.offset += len(f.body); p.offset == len(p.Data) {
		f.marks |= markLast
	}
	return f
}

// count notes that a frame is being sent.
func (l *Link) count(f *fragment) {
	if f.tries++; f.tries > 1 {
		l.stats.Resent++
	}
	p := f.packet
	if p.tries = max(p.tries, f.tries); f.last && !p.exposed {
		p.exposed, p.exposedAt = true, l.now
	}
}

// expect starts the wait for the answer to this station's turn.
func (l *Link) expect(o *outflow, frames []*fragment) {
	expected := l.answerTime
	if l.now < l.medium.relayUntil {
		expected += 2 * l.slot
	}
	l.waiting = &exchange{flow: o, frames: frames, startedAt: l.now, timeout: 2 * expected}
	if o != nil {
		l.waiting.timeout = o.route.timeout(expected, o.silences)
	}
}

// checkTimeout waits out any burst that is arriving, which may be the answer.
func (l *Link) checkTimeout() {
	w := l.waiting
	if w == nil || w.late || l.now < w.sentAt+w.timeout || l.now < l.medium.freeAt {
		return
	}
	w.late = true
	l.medium.failed(l.now, w.flow != nil && !w.flow.open)
	if o := w.flow; o != nil {
		// A few polls more than Tries, since lost answers are not lost frames.
		if o.silences++; o.silences >= max(l.config.Tries, 4) {
			l.abandon(o, len(o.queue), ErrNoAnswer)
		}
	}
}

// onAnswer handles a frame that ends one of this station's turns.
func (l *Link) onAnswer(f *frame, r Reception) {
	if f.kind == kindProof {
		l.onProof(f)
		return
	}
	i := slices.IndexFunc(l.out, func(o *outflow) bool { return o.peer == f.src && o.port == f.port && o.answeredBy(f) })
	if i < 0 {
		l.stats.Replayed++
		return
	}
	o := l.out[i]
	var sent []*fragment
	if w := l.waiting; w != nil && w.flow == o {
		if r.End > w.sentAt {
			o.route.timed(r.End - w.sentAt)
		}
		sent, l.waiting, l.medium.failures = w.frames, nil, 0
	}
	switch f.kind {
	case kindAccept:
		o.open, o.id, o.first, o.base = true, f.flow, f.seq, f.seq
		o.route.heard(l.config.Rates, r.Strength, r.Strength) // until the peer says how it hears us
	case kindRefuse:
		l.abandon(o, len(o.queue), ErrRefused)
	case kindReset:
		// What was first sent since the peer forgot the flow cannot have been delivered.
		forgotAt := r.End - trusted(readStamp(f.body))
		doubtful := 0
		for i, p := range o.queue {
			if p.exposed && p.exposedAt <= forgotAt {
				doubtful = i + 1
			}
		}
		l.abandon(o, doubtful, ErrRestarted)
	default:
		o.acks = f.seq
		l.onAck(o, parseAck(f.body), sent, r.Strength)
	}
	o.silences = 0
}

// trusted shortens a time that one station measured and another relies on, by far
// more than their clocks differ.
func trusted(d time.Duration) time.Duration { return d - d/100 }

func (o *outflow) answeredBy(f *frame) bool {
	switch f.kind {
	case kindAccept, kindRefuse:
		return !o.open && o.nonce != 0 && o.nonce == be.Uint64(f.body)
	case kindAck:
		consumed := be.Uint32(f.body) - o.base
		return o.open && o.id == f.flow && before(o.acks, f.seq) && consumed <= uint32(len(o.frames))
	}
	return o.open && o.id == f.flow
}

func (l *Link) onAck(o *outflow, a ack, sent []*fragment, strength float64) {
	for i, f := range o.frames {
		f.held = f.tries > 0 && a.has(o.base+uint32(i))
	}
	missing := 0
	for _, f := range sent {
		if !f.held {
			missing++
		}
	}
	o.route.answered(missing, len(sent), o.silences)
	o.route.heard(l.config.Rates, a.strength, strength)

	consumed := int(a.next - o.base)
	for _, f := range o.frames[:consumed] {
		if f.last {
			o.cut--
			l.settle(o, nil)
		}
	}
	o.base, o.frames = a.next, slices.Delete(o.frames, 0, consumed)
	if consumed > 0 || len(o.frames) == 0 || !o.frames[0].held {
		o.stalls = 0
		return
	}
	o.restUntil, o.stalls = l.now+firstRest<<min(o.stalls, 4), o.stalls+1
}

// settle reports the oldest packet and lets go of it.
func (l *Link) settle(o *outflow, err error) {
	p := o.queue[0]
	o.queue, o.bytes = slices.Delete(o.queue, 0, 1), o.bytes-len(p.Data)
	if err == nil {
		l.stats.Delivered++
	} else {
		l.stats.Undelivered++
	}
	if l.config.Report != nil {
		l.config.Report(Outcome{p.Packet, p.tries, err})
	}
}

// abandon gives up the oldest packets and the flow. The rest start again on a new one,
// which also keeps late frames of the old from being delivered after them.
func (l *Link) abandon(o *outflow, packets int, err error) {
	for range packets {
		l.settle(o, err)
	}
	if o.reset(); l.waiting != nil && l.waiting.flow == o {
		l.waiting, l.medium.failures = nil, 0
	}
}

func (o *outflow) reset() {
	for _, p := range o.queue {
		p.offset, p.exposed = 0, false
	}
	*o = outflow{peer: o.peer, port: o.port, queue: o.queue, bytes: o.bytes, route: o.route}
}
