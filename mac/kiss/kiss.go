// Package kiss lets software that is written for a KISS TNC use a packet link.
//
// A [Reader] and [Append] are the framing, which is that of Chepponis and Karn's "The
// KISS TNC". A [TNC] joins clients, over TCP or a pseudo-terminal, to a [net.PacketConn].
package kiss

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

// MaxFrame is the most data that a frame may hold, in bytes.
const MaxFrame = 65535

const (
	frameEnd      = 0xc0
	escape        = 0xdb
	escapedEnd    = 0xdc
	escapedEscape = 0xdd

	commandMask = 0x0f // the other half is the TNC's port
	commandData = 0
)

// ErrMalformed matches the error for a frame that was dropped. Reading may go on.
var ErrMalformed = errors.New("malformed KISS frame")

// Append appends a data frame for port 0.
func Append(dst, data []byte) []byte {
	dst = append(dst, frameEnd, commandData)
	for _, b := range data {
		switch b {
		case frameEnd:
			dst = append(dst, escape, escapedEnd)
		case escape:
			dst = append(dst, escape, escapedEscape)
		default:
			dst = append(dst, b)
		}
	}
	return append(dst, frameEnd)
}

// A Reader reads data frames, of any port. It passes over commands such as TXDELAY.
type Reader struct {
	from  *bufio.Reader
	frame []byte
}

// NewReader returns a reader of the frames in r.
func NewReader(r io.Reader) *Reader { return &Reader{from: bufio.NewReader(r)} }

// Next returns the next frame's data, which stays valid until the next call.
func (r *Reader) Next() ([]byte, error) {
	for {
		if err := r.read(); err != nil {
			return nil, err
		}
		if len(r.frame) > 0 && r.frame[0]&commandMask == commandData {
			return r.frame[1:], nil
		}
	}
}

func (r *Reader) read() error {
	r.frame = r.frame[:0]
	var fault string
	for escaped := false; ; {
		b, err := r.from.ReadByte()
		switch {
		case errors.Is(err, io.EOF) && len(r.frame) > 0:
			return fmt.Errorf("%w: the input ends inside it", ErrMalformed)
		case err != nil:
			return err
		case escaped && b == escapedEnd:
			b = frameEnd
		case escaped && b == escapedEscape:
			b = escape
		case b == frameEnd && fault == "" && !escaped:
			return nil
		case escaped || b == frameEnd:
			if escaped {
				fault = "0xdb is followed by neither 0xdc nor 0xdd"
			}
			if b == frameEnd {
				return fmt.Errorf("%w: %s", ErrMalformed, fault)
			}
		case b == escape:
			escaped = true
			continue
		}
		if escaped = false; len(r.frame) > MaxFrame {
			fault = "it is over the limit of 65,535 bytes"
		} else {
			r.frame = append(r.frame, b)
		}
	}
}
