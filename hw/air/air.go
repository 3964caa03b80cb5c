// Package air is a virtual radio channel over TCP. [Serve] runs it, and [Dial] gives
// a half-duplex radio on it.
//
// It carries samples, not packets. Bursts add and collide, each path has the
// impairments of [channel], and a radio is deaf from its decision to send until a
// turnaround after its last sample.
//
// The air keeps to real time if it can. When a listener or a sender falls behind, the
// air waits for it, so a station that takes its time from the count of samples
// behaves the same on a slow computer.
package air

import (
	"time"

	"github.com/skua-sdr/skua/phy/channel"
)

// Defaults.
const (
	DefaultRate       = 2.4e6
	DefaultTurnaround = 50 * time.Millisecond
	DefaultSNR        = 25 // dB
)

// Anonymous is the station number of a radio that has none.
const Anonymous = -1

// Config describes a channel.
type Config struct {
	Rate       float64       // samples per second; DefaultRate if 0
	Turnaround time.Duration // from listening to sending, and back
	Loss       float64       // the share of bursts that no one hears
	Seed       uint64

	// Unpaced runs the air as fast as its radios go, for simulations.
	Unpaced bool

	// Path says what happens to a burst that starts so long into the air's life, between
	// two stations. If it is nil, every path has DefaultSNR and nothing else.
	Path func(from, to int, at time.Duration) Path

	// Log, if set, hears of radios that come, go and stall.
	Log func(string)
}

// A Path is the way from one station to another. Each burst arrives with a phase,
// a fraction of a sample's delay and a fade of its own.
type Path struct {
	// SNR is the burst's mean power, whatever it was sent with, over the noise in the
	// whole sample rate, in dB.
	SNR         float64
	Loss        float64
	Impairments channel.Impairments
	Field       channel.Field // drawn for each burst, on top
}

// Stats counts what a channel has carried.
type Stats struct {
	Time    time.Duration
	Bursts  int64
	Blanked int64 // by Config.Loss
}
