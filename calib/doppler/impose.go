package doppler

import (
	"context"
	"slices"

	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/channel"
)

// An Imposer is a transmitter that gives bursts the Doppler of a plan.
type Imposer struct {
	hw.Transmitter
	plan Plan
	freq float64
	seed uint64
	gain float64 // dB

	probe  int
	path   *channel.Path // nil between bursts
	owed   int           // samples taken in and not yet written
	output []complex64
}

// NewImposer returns an imposer in front of a sink. If the carrier's freq is not 0,
// a pass also stretches each burst in time, as motion does. The seed is the fading's.
func NewImposer(sink hw.Transmitter, plan Plan, freq float64, seed uint64) *Imposer {
	// Fading rises above 3 times its mean amplitude for 1 part in 8000. All cells
	// leave it that room, so that they share one mean power.
	const fadingRoom = -9.5
	im := &Imposer{Transmitter: sink, plan: plan, freq: freq, seed: seed}
	if slices.ContainsFunc(plan.Cells, func(c Cell) bool { return c.Spread > 0 }) {
		im.gain = fadingRoom
	}
	return im
}

// impairments returns what the channel does to a probe.
func (p Plan) impairments(probe int, freq float64) channel.Impairments {
	c := p.Imposed(probe)
	m := channel.Impairments{Offset: c.Offset, Drift: c.Drift}
	if c.Spread > 0 {
		m.Fading = channel.Fading{Model: channel.Rayleigh, Spread: c.Spread}
	}
	if p.Kind == OnPass && freq > 0 {
		m.Clock = c.Offset / freq * 1e6
	}
	return m
}

// Next says which probe the next burst is. Its Doppler lasts from the first write
// that is not silence until Flush.
func (im *Imposer) Next(probe int) { im.probe = probe }

// Write implements [hw.Transmitter].
func (im *Imposer) Write(ctx context.Context, samples []complex64) (err error) {
	if im.path == nil {
		if dsp.Peak(samples) == 0 {
			return im.Transmitter.Write(ctx, samples)
		}
		m := im.plan.impairments(im.probe, im.freq)
		m.Gain, m.Seed, im.owed = im.gain, im.seed<<32+uint64(im.probe), 0
		if im.path, err = channel.NewPath(m, im.Tuning().Rate); err != nil {
			return err
		}
	}
	im.output = im.path.Process(im.output[:0], samples)
	im.owed += len(samples) - len(im.output)
	return im.Transmitter.Write(ctx, im.output)
}

// Flush implements [hw.Transmitter]. A burst keeps its length in samples, so that
// the probes keep their period.
func (im *Imposer) Flush(ctx context.Context) error {
	if im.path != nil {
		tail := append(im.path.Flush(im.output[:0]), make([]complex64, max(im.owed, 0))...)
		im.path = nil
		if err := im.Transmitter.Write(ctx, tail[:max(im.owed, 0)]); err != nil {
			return err
		}
	}
	return im.Transmitter.Flush(ctx)
}
