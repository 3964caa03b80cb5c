package air

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/internal/dsp"
)

// Each side sends a hello, and then messages: a head, and the samples that it counts
// as pairs of 32-bit floats. Everything is little-endian. Each radio adds its own noise,
// so a quiet air sends no samples.

const version = 1

var (
	magic = [7]byte{'S', 'K', 'U', 'A', 'A', 'I', 'R'}
	le    = binary.LittleEndian
)

type hello struct {
	Magic   [7]byte
	Version byte
	Hertz   float64 // the radio's frequency or 0; the air's rate
	Number  int64   // the radio's station; the air's turnaround in nanoseconds
	Seed    uint64  // from the air, of the radio's noise
}

func writeHello(w io.Writer, hertz float64, number int64, seed uint64) error {
	return binary.Write(w, le, hello{magic, version, hertz, number, seed})
}

func readHello(r io.Reader) (h hello, err error) {
	switch err = binary.Read(r, le, &h); {
	case err != nil:
	case h.Magic != magic || !(h.Hertz >= 0) || math.IsInf(h.Hertz, 0):
		err = errors.New("it does not speak the protocol of skua air")
	case h.Version != version:
		err = fmt.Errorf("it speaks version %d of the protocol, not %d: use one release at both ends", h.Version, version)
	}
	return h, err
}

// What a radio says.
const (
	msgWant    = 'W' // has finished with a block, or is ready for its first
	msgSamples = 'S' // to send; Value is the air's time at the decision, or -1
	msgEnd     = 'E' // of a burst
	msgCut     = 'X' // drop the rest of it
)

// What the air says.
const (
	msgDeaf   = 'Z' // Value is the time until which the radio hears nothing, not even noise
	msgBlock  = 'B' // of signal, with any zeros at its end left off; Value is its time
	msgPlayed = 'P' // Value counts the samples taken from the radio
	msgDone   = 'D' // Value counts the bursts that are over
)

type head struct {
	kind    byte
	samples int
	value   int64
}

const (
	headBytes   = 13
	sampleBytes = 8
)

func appendMessage(dst []byte, kind byte, value int64, samples []complex64) []byte {
	dst = le.AppendUint64(le.AppendUint32(append(dst, kind), uint32(len(samples))), uint64(value))
	dst, _ = binary.Append(dst, le, dsp.Floats(samples)) // floats always encode
	return dst
}

// A messageReader reads messages of up to a block of samples.
type messageReader struct {
	from  io.Reader
	limit int
	bytes []byte
}

func (r *messageReader) head() (head, error) {
	var b [headBytes]byte
	if _, err := io.ReadFull(r.from, b[:]); err != nil {
		return head{}, err
	}
	samples := le.Uint32(b[1:])
	if samples > uint32(r.limit) {
		return head{}, fmt.Errorf("a message of %d samples is over the limit of %d", samples, r.limit)
	}
	return head{b[0], int(samples), int64(le.Uint64(b[5:]))}, nil
}

func (r *messageReader) samples(dst []complex64, h head) ([]complex64, error) {
	r.bytes, dst = dsp.Resize(r.bytes, h.samples*sampleBytes), dsp.Resize(dst, h.samples)
	if _, err := io.ReadFull(r.from, r.bytes); err != nil {
		return nil, err
	}
	_, _ = binary.Decode(r.bytes, le, dsp.Floats(dst)) // the sizes match
	if !(dsp.Energy(dst) <= math.MaxFloat32) {
		return nil, errors.New("samples are not finite")
	}
	return dst, nil
}

const (
	minRate       = 1e3
	maxTurnaround = 10 * time.Second

	blockTime = 10 * time.Millisecond
	// depth is how many blocks the air may run ahead of a listener.
	depth = 2
	// The air measures a burst's power over its first lookAhead blocks, and a sender
	// may be queueBlocks ahead.
	lookAhead   = 10
	queueBlocks = lookAhead + 6
)

func blockSamples(rate float64) int { return max(2*burstGap, int(rate*blockTime.Seconds())) }

func checkAir(rate float64, turnaround time.Duration) error {
	if !(rate >= minRate && rate <= hw.MaxRate) {
		return fmt.Errorf("a sample rate of %g S/s is out of range: the limits are 1 kS/s and 100 MS/s", rate)
	}
	if turnaround < 0 || turnaround > maxTurnaround {
		return fmt.Errorf("a turnaround of %v is out of range: use 0 to %v", turnaround, maxTurnaround)
	}
	return nil
}
