package mac

import (
	"slices"
	"time"

	"github.com/skua-sdr/skua/phy"
)

const (
	maxOffered = 240 // frames in an offer
	maxRounds  = 2   // of help for one turn

	// lateness is how far behind its relay a source may start. The receiver takes 15 ms.
	lateness = 5 * time.Millisecond
)

// A watch is another station's turn, as a relay follows it.
//
// Once the destination has answered, or had the time to, the relay repeats the
// answer, which the source may have missed, and sends an offer. That lists the frames
// which the relay has and the destination lacks. A fixed time after it the relay sends
// them as role 2 and the source as role 1, and the destination answers again.
type watch struct {
	src, dst Addr
	port     Port
	flow     uint32

	request  []byte // an open or a challenge
	frames   []overheard
	answer   []byte
	end, due time.Duration // of the source's frames, and for the relay's
	asked    bool          // the relay has spoken, and acts again only if it is answered
	rounds   int
}

type overheard struct {
	seq  uint32
	wire []byte
}

// A joint is an offer that a source is about to take up.
type joint struct {
	flow       *outflow
	offer      frame
	start, end time.Duration
}

func (l *Link) overhear(f *frame, r Reception) {
	if !l.config.Relay || l.now < l.rivalUntil {
		return
	}
	w := l.watch
	if f.kind.isAnswer() {
		if w == nil || w.src != f.dst || w.dst != f.src {
			return
		}
		// A destination that missed the poll may take a fade for the end of the turn.
		if r.End > w.end {
			w.answer, w.due, w.asked = r.Frame, r.End+l.pause, false
		}
		w.frames = slices.DeleteFunc(w.frames, func(o overheard) bool {
			return f.kind != kindAck || f.flow != w.flow || w.rounds == maxRounds || parseAck(f.body).has(o.seq)
		})
		return
	}
	if w == nil || f.kind != kindData || w.asked || w.answer != nil || w.src != f.src || w.flow != f.flow {
		// A turn that follows unanswered help may mean that two relays spoke at once.
		if w != nil && w.asked && w.src == f.src && l.medium.dice.IntN(4) == 0 {
			l.watch, l.rivalUntil = nil, l.turnEnd(f, r.End)+2*l.answerTime
			return
		}
		w = &watch{src: f.src, dst: f.dst, port: f.port, flow: f.flow}
		l.watch = w
	}
	w.end = max(w.end, l.turnEnd(f, r.End))
	w.due = max(w.due, w.end+l.pause+l.slot)
	switch {
	case f.kind == kindOpen || f.kind == kindChallenge:
		w.request = r.Frame
	case f.kind == kindData && len(w.frames) < window && (len(w.frames) == 0 || f.seq-w.frames[0].seq-1 < window):
		w.frames = append(w.frames, overheard{f.seq, r.Frame})
	}
}

// jointDelay runs from the end of an offer to the start of its frames.
func (l *Link) jointDelay() time.Duration { return l.config.Turnaround + 2*l.config.Sense }

// help makes a relay's turn.
func (l *Link) help() *turn {
	w := l.watch
	if l.watch = nil; !l.duty.allowsTurn(l.now) {
		return nil
	}
	t := l.newTurn()
	offer := frame{kind: kindOffer, dst: w.src, port: w.port, flow: w.flow}
	if w.answer != nil {
		t.add(w.answer, 0)
	} else if w.request != nil {
		t.add(w.request, 0)
	}

	var entries []byte
	var length time.Duration
	offered := w.frames
	for i, o := range w.frames {
		if i == 0 {
			offer.seq, length = o.seq, l.jointDelay()
		} else if length >= l.turn+l.jointDelay() || i == maxOffered {
			offered = offered[:i]
			break
		}
		entries = be.AppendUint16(be.AppendUint16(entries, uint16(o.seq-offer.seq)), uint16(len(o.wire)))
		length += l.config.Joint.AirTime(len(o.wire)) + l.config.Gap
	}
	if w.answer == nil || len(w.frames) > 0 {
		offer.marks, w.answer, w.asked, w.rounds, l.watch = markAsk, nil, true, w.rounds+1, w
	}
	offer.body = append(be.AppendUint16(appendSpan(nil, length), uint16(w.dst)), entries...)
	t.add(l.close(offer), 0)
	if len(w.frames) > 0 {
		t.length += l.jointDelay() - l.config.Gap
	}
	for _, o := range offered {
		t.addJoint(o.wire, len(o.wire), 2)
		l.stats.Relayed++
	}
	return t
}

func (l *Link) onOffer(f *frame, r Reception) {
	// One relay is enough, and two would collide.
	l.watch, l.rivalUntil = nil, l.now+relayMemory
	if f.marks&markAsk == 0 {
		return
	}
	destination, end := Addr(be.Uint16(f.body[4:])), l.turnEnd(f, r.End)
	switch l.config.Addr {
	case destination:
		poll := frame{src: f.dst, port: f.port, flow: f.flow}
		if in := l.inflowOf(&poll); in != nil || f.flow != 0 {
			l.oweAck(in, &poll, end, true)
		}
	case f.dst:
		i := slices.IndexFunc(l.out, func(o *outflow) bool { return o.peer == destination && o.open && o.id == f.flow })
		if i >= 0 && l.config.Joint.AirTime != nil && len(f.body) > offerBytes {
			l.joining = &joint{flow: l.out[i], offer: *f, start: r.End + l.jointDelay(), end: end}
		}
	}
}

// ExpectsJoint reports whether a source and its relay may be about to send to this
// station, so that it should be listening at Config.Joint.
func (l *Link) ExpectsJoint() bool { return l.now < l.medium.relayUntil }

// join makes a source's half of a joint transmission, led by the silence that puts it
// in step with the relay's.
func (l *Link) join() *turn {
	j, o := l.joining, l.joining.flow
	t := &turn{config: &l.config, length: j.start - l.now - l.config.Lead}
	if l.joining = nil; t.length < -lateness || !l.duty.allowsTurn(l.now) {
		return nil
	}
	t.length = max(0, t.length)
	lead := t.length
	var sent []*fragment
	for entry := range slices.Chunk(j.offer.body[offerBytes:], entryBytes) {
		i, size := j.offer.seq+uint32(be.Uint16(entry))-o.base, int(be.Uint16(entry[2:]))
		if size < headerBytes || size > phy.MaxPayload {
			l.stats.Malformed++
			return nil
		}
		var wire []byte
		if i < uint32(len(o.frames)) {
			if f := o.frames[i]; !f.held && len(f.wire) == size && f.tries > 0 && f.tries < l.config.Tries {
				wire, sent = f.wire, append(sent, f)
			}
		}
		t.addJoint(wire, size, 1)
	}
	// A relay that is set to another rate would only be jammed.
	if len(sent) == 0 || (j.start+t.length-lead-j.end).Abs() > 2*spanUnit {
		return nil
	}
	for _, f := range sent {
		l.count(f)
		l.stats.Joined++
	}
	l.expect(o, sent)
	return t
}
