package mac

import (
	"encoding/binary"
	"math"
	"strconv"
	"time"
)

// An Addr names a station. It implements [net.Addr].
type Addr uint16

// Broadcast is the address of every station.
const Broadcast Addr = 0xffff

// Network returns "skua".
func (Addr) Network() string { return "skua" }

func (a Addr) String() string {
	if a == Broadcast {
		return "broadcast"
	}
	return strconv.Itoa(int(a))
}

// A Port names a service, the same at both ends. Each has its own order and queues.
type Port uint8

// Ports below FirstFreePort are Skua's own.
const (
	PortKISS      Port = 1
	PortIP        Port = 2
	PortFile      Port = 3
	PortReceipt   Port = 4
	FirstFreePort Port = 16
	MaxPort       Port = 63
)

// MaxPacket is the most that a packet holds, in bytes.
const MaxPacket = 65535

const (
	frameMark   = 0xb1 // the low half is the format's version
	headerBytes = 15

	// window is how many frames of a flow may be sent and not yet consumed.
	window = 256
)

type kind byte

const (
	kindData kind = iota
	kindPoll
	kindAck
	kindOpen
	kindAccept
	kindRefuse
	kindReset
	kindOffer
	kindChallenge
	kindProof
	kindIdent
	kinds
)

// Flags share a byte with the kind.
const (
	flagSigned    = 0x80
	flagEncrypted = 0x40
	kindMask      = 0x3f
)

// Marks share a byte with the port.
const (
	markFirst   = 0x80 // data: it begins a packet
	markLast    = 0x40 // data: it ends one
	markMore    = 0x80 // poll, open: the sender wants another turn
	markCrowded = 0x40 // poll, open, ack, accept: newcomers are to have more slots next
	markAsk     = 0x80 // offer: the destination is to answer
)

// Sizes of bodies and of their parts, in bytes.
const (
	nonceBytes = 8
	stampBytes = 8
	pollBytes  = 8
	ackBytes   = 7
	addrBytes  = 2
	offerBytes = 6
	entryBytes = 4

	// longestReply is the usual bound on an answer, with its tag.
	longestReply = headerBytes + nonceBytes + stampBytes + tagBytes
)

// bodySizes holds the least and the most for each kind.
var bodySizes = [kinds][2]int{
	kindData:      {0, math.MaxInt},
	kindPoll:      {pollBytes, pollBytes},
	kindAck:       {ackBytes, ackBytes + window/8},
	kindOpen:      {nonceBytes, nonceBytes},
	kindAccept:    {nonceBytes + addrBytes, nonceBytes + addrBytes},
	kindRefuse:    {nonceBytes, nonceBytes},
	kindReset:     {stampBytes, stampBytes},
	kindOffer:     {offerBytes, offerBytes + maxOffered*entryBytes},
	kindChallenge: {nonceBytes, nonceBytes},
	kindProof:     {nonceBytes + stampBytes, nonceBytes + stampBytes},
	kindIdent:     {1, maxCallsign},
}

var be = binary.BigEndian

type frame struct {
	kind     kind
	flags    byte
	dst, src Addr
	marks    byte
	port     Port
	flow     uint32
	seq      uint32
	body     []byte
}

func (f *frame) marshal() []byte {
	wire := append(make([]byte, 0, headerBytes+len(f.body)+tagBytes), frameMark, f.flags|byte(f.kind))
	wire = be.AppendUint16(be.AppendUint16(wire, uint16(f.dst)), uint16(f.src))
	wire = append(wire, f.marks|byte(f.port))
	wire = be.AppendUint32(be.AppendUint32(wire, f.flow), f.seq)
	return append(wire, f.body...)
}

// parseFrame leaves off the tag, unchecked. The body is a part of wire.
func parseFrame(wire []byte) (f frame, ok bool) {
	if len(wire) < headerBytes || wire[0] != frameMark {
		return f, false
	}
	f = frame{
		kind: kind(wire[1] & kindMask), flags: wire[1] &^ kindMask,
		dst: Addr(be.Uint16(wire[2:])), src: Addr(be.Uint16(wire[4:])),
		marks: wire[6] &^ byte(MaxPort), port: Port(wire[6]) & MaxPort,
		flow: be.Uint32(wire[7:]), seq: be.Uint32(wire[11:]), body: wire[headerBytes:],
	}
	if f.flags&flagSigned != 0 {
		if len(f.body) < tagBytes {
			return f, false
		}
		f.body = f.body[:len(f.body)-tagBytes]
	}
	return f, f.wellFormed()
}

func (f *frame) wellFormed() bool {
	switch {
	case f.kind >= kinds, f.src == Broadcast, f.src == f.dst:
		return false
	case f.flags&flagEncrypted != 0 && (f.flags&flagSigned == 0 || f.kind != kindData):
		return false
	case f.kind == kindData:
		return f.dst != Broadcast || f.flags&flagSigned == 0 || len(f.body) >= stampBytes
	case (f.dst == Broadcast) != (f.kind == kindIdent):
		return false
	case f.kind == kindOffer && (len(f.body)-offerBytes)%entryBytes != 0:
		return false
	}
	return len(f.body) >= bodySizes[f.kind][0] && len(f.body) <= bodySizes[f.kind][1]
}

// claim reads a poll, an open, a challenge, an ack or an accept.
func (f *frame) claim() claim {
	switch f.kind {
	case kindPoll, kindAck:
		return claim{f.marks, Addr(be.Uint16(f.body[5:]))}
	case kindAccept:
		return claim{f.marks, Addr(be.Uint16(f.body[nonceBytes:]))}
	}
	return claim{f.marks, Addr(f.seq)}
}

// isAnswer says whether a frame of this kind ends a turn.
func (k kind) isAnswer() bool {
	return k == kindAck || k == kindAccept || k == kindRefuse || k == kindReset || k == kindProof
}

// before compares numbers that wrap.
func before(a, b uint32) bool { return int32(a-b) < 0 }

// A span is a short time, in units of 100 µs.
const spanUnit = 100 * time.Microsecond

func appendSpan(dst []byte, d time.Duration) []byte {
	return be.AppendUint32(dst, uint32(min((d+spanUnit-1)/spanUnit, math.MaxUint32)))
}

func readSpan(src []byte) time.Duration { return time.Duration(be.Uint32(src)) * spanUnit }

// A stamp is a long time, in microseconds.
func appendStamp(dst []byte, d time.Duration) []byte {
	return be.AppendUint64(dst, uint64(d.Microseconds()))
}

func readStamp(src []byte) time.Duration {
	return time.Duration(min(be.Uint64(src), math.MaxInt64/2000)) * time.Microsecond
}

// An ack says which frames of a flow have arrived.
type ack struct {
	next     uint32  // all before this are consumed
	strength float64 // dB-Hz
	held     []byte  // bit i is for frame next+i
	line     claim
}

func (a ack) marshal() []byte {
	body := append(be.AppendUint32(nil, a.next), byte(min(max(2*a.strength, 0), 255)))
	return append(be.AppendUint16(body, uint16(a.line.next)), a.held...)
}

func parseAck(body []byte) ack {
	return ack{next: be.Uint32(body), strength: float64(body[4]) / 2, held: body[ackBytes:]}
}

func (a ack) has(seq uint32) bool {
	i := seq - a.next
	return before(seq, a.next) || i/8 < uint32(len(a.held)) && a.held[i/8]>>(i%8)&1 != 0
}
