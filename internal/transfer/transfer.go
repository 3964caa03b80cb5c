// Package transfer sends a file over a reliable packet link, and has its SHA-256
// confirmed by the receiver.
//
// Each packet starts with the format's version, its kind, and a 64-bit big-endian
// number. The sender's go on one port and the receiver's verdict on another.
//
//	begin    the size, or -1 if that is not known
//	chunk    the offset; data follows
//	end      the size; the SHA-256 follows
//	verdict  0 and the SHA-256 if the file is saved, or 1 and the reason as text
package transfer

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io"
	"net"

	"github.com/skua-sdr/skua/internal/textio"
)

const version = 1

const (
	kindBegin = iota
	kindChunk
	kindEnd
	kindVerdict
)

const (
	headerBytes = 10
	// chunkBytes nearly fills four frames, with or without a key.
	chunkBytes = 4*(1024-31) - headerBytes
	maxPacket  = 65535
)

type message struct {
	kind   byte
	number int64
	data   []byte
}

func (m message) send(conn net.PacketConn, to net.Addr) error {
	_, err := conn.WriteTo(append(binary.BigEndian.AppendUint64([]byte{version, m.kind}, uint64(m.number)), m.data...), to)
	return err
}

func parse(packet []byte) (message, bool) {
	if len(packet) < headerBytes || packet[0] != version {
		return message{}, false
	}
	return message{packet[1], int64(binary.BigEndian.Uint64(packet[2:])), packet[headerBytes:]}, true
}

// Reached says how much of the file has arrived once one of Send's packets has.
func Reached(packet []byte) (offset int64, ok bool) {
	m, ok := parse(packet)
	return m.number + int64(len(m.data)), ok && m.kind == kindChunk
}

// A Result describes a file that crossed the link.
type Result struct {
	Peer net.Addr
	Size int64
	Sum  []byte // SHA-256
}

// Send queues all of a file, whose size is -1 if not known.
func Send(conn net.PacketConn, to net.Addr, file io.Reader, size int64) (Result, error) {
	result, sum := Result{Peer: to}, sha256.New()
	err := message{kind: kindBegin, number: size}.send(conn, to)
	for chunk := make([]byte, chunkBytes); err == nil; {
		n, readErr := io.ReadFull(file, chunk)
		if n > 0 {
			sum.Write(chunk[:n])
			err = message{kindChunk, result.Size, chunk[:n]}.send(conn, to)
			result.Size += int64(n)
		}
		if err == nil && (errors.Is(readErr, io.EOF) || errors.Is(readErr, io.ErrUnexpectedEOF)) {
			result.Sum = sum.Sum(nil)
			return result, message{kindEnd, result.Size, result.Sum}.send(conn, to)
		}
		err = errors.Join(err, readErr)
	}
	return result, err
}

// Verdict waits for a peer's word on a file, and returns the SHA-256 of what it saved.
func Verdict(conn net.PacketConn, peer net.Addr) ([]byte, error) {
	packet := make([]byte, maxPacket)
	for {
		n, from, err := conn.ReadFrom(packet)
		if err != nil {
			return nil, err
		}
		switch m, ok := parse(packet[:n]); {
		case !ok || m.kind != kindVerdict || from != peer:
		case m.number == 0:
			return m.data, nil
		default:
			return nil, fmt.Errorf("station %v did not save the file: %s", peer, textio.Printable(m.data[:min(len(m.data), 200)]))
		}
	}
}

// A Sink is where a file is put.
type Sink interface {
	io.Writer
	// Begin starts the file, or starts it over. Its size is -1 if not known.
	Begin(from net.Addr, size int64) error
	// Commit keeps it, once it is whole and its checksum holds.
	Commit() error
}

// Receive takes one file from peer, or if that is nil from whoever begins first, and
// queues the verdict on verdicts.
func Receive(conn, verdicts net.PacketConn, peer net.Addr, sink Sink) (Result, error) {
	r := receiver{sink: sink, Result: Result{Peer: peer}}
	packet := make([]byte, maxPacket)
	for {
		n, from, err := conn.ReadFrom(packet)
		if err != nil {
			return r.Result, err
		}
		var objection string
		switch m, ok := parse(packet[:n]); {
		case !ok:
			objection = "its file format is another version"
		case r.Peer != nil && from != r.Peer:
			objection = "it is taking a file from another station"
		case r.sum == nil && m.kind != kindBegin:
			objection = "it started after the file did"
		default:
			r.Peer = from
			if err := r.take(m); err != nil {
				return r.Result, errors.Join(err, message{kindVerdict, 1, []byte(err.Error())}.send(verdicts, from))
			} else if m.kind == kindEnd {
				return r.Result, message{kindVerdict, 0, r.Sum}.send(verdicts, from)
			}
		}
		// One objection is enough to stop a sender.
		if objection != "" && from != r.refused {
			r.refused = from
			if err := (message{kindVerdict, 1, []byte(objection)}).send(verdicts, from); err != nil {
				return r.Result, err
			}
		}
	}
}

type receiver struct {
	Result
	sink    Sink
	sum     hash.Hash // nil until a file has begun
	refused net.Addr
}

func (r *receiver) take(m message) error {
	switch {
	case m.kind == kindBegin:
		r.sum, r.Size = sha256.New(), 0
		return r.sink.Begin(r.Peer, m.number)
	case m.number != r.Size:
		return fmt.Errorf("the file has a gap after %d bytes: send it again", r.Size)
	case m.kind == kindChunk:
		r.sum.Write(m.data)
		r.Size += int64(len(m.data))
		_, err := r.sink.Write(m.data)
		return err
	}
	if r.Sum = r.sum.Sum(nil); m.kind != kindEnd || !bytes.Equal(r.Sum, m.data) {
		return errors.New("the file's checksum does not match: send it again")
	}
	return r.sink.Commit()
}
