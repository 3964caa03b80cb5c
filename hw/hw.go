// Package hw defines where samples come from and where they go. Its
// subpackages implement the two interfaces for radios and for files.
//
// Samples are complex baseband, with the converter's full scale at ±1 on each
// of I and Q.
package hw

import (
	"context"
	"errors"
)

// ErrConfig matches every error of opening a radio that other settings would
// mend, such as a frequency, rate or gain out of its range.
var ErrConfig = errors.New("the radio cannot be set so")

// MaxRate is the highest sample rate that Skua accepts, in samples per second.
const MaxRate = 100e6

// Tuning says what a stream of samples means.
type Tuning struct {
	Rate float64 // samples per second
	Freq float64 // radio frequency at 0 Hz of the samples, in Hz; 0 if unknown
	Real bool    // the samples are audio: Q is zero, and only positive frequencies count
}

// A Receiver is a source of samples. One goroutine at a time may read it.
type Receiver interface {
	// Tuning does not change while the receiver is open.
	Tuning() Tuning

	// Read waits for at least one sample, stores up to len(dst) and returns how
	// many. It returns 0 and io.EOF at the end of a recording, and the context's
	// error promptly once that is cancelled. Every sample is finite.
	Read(ctx context.Context, dst []complex64) (int, error)

	// Lost counts the samples known to have been dropped so far. It may be
	// called from any goroutine.
	Lost() int64

	Close() error
}

// A Transmitter is a sink for bursts of samples. One goroutine at a time may
// write to it.
type Transmitter interface {
	// Tuning does not change while the transmitter is open.
	Tuning() Tuning

	// Write adds samples to the current burst, waiting while the queue is full.
	// It does not keep the slice.
	Write(ctx context.Context, samples []complex64) error

	// Flush ends the burst and returns once all of it has left.
	Flush(ctx context.Context) error

	Close() error
}
