package radio

import (
	"cmp"
	"slices"

	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/mac"
	"github.com/skua-sdr/skua/phy"
)

// ears are a station's decoders.
type ears struct {
	tuning   hw.Tuning
	config   *StationConfig
	widths   map[string]float64 // of each mode
	combiner mac.Combiner
	copies   []mac.Copy

	main ear
	// If no rate is coop, a second decoder runs for as long as there is a relay about.
	jointMode *Mode
	joint     ear
}

type ear struct {
	decoder *Decoder
	start   float64 // seconds of samples that went by before it was made
}

type heardBurst struct {
	Packet
	strength float64 // dB-Hz
}

func newEars(tuning hw.Tuning, plan ratePlan, c *StationConfig) (e *ears, err error) {
	e = &ears{tuning: tuning, config: c, widths: map[string]float64{}}
	var modes []Mode
	for _, r := range plan.rates {
		if e.widths[r.mode.Name] == 0 {
			modes, e.widths[r.mode.Name] = append(modes, r.mode), r.waveform.Info().Bandwidth
		}
	}
	if j := plan.joint; j != nil && e.widths[j.mode.Name] == 0 {
		e.jointMode, e.widths[j.mode.Name] = &j.mode, j.waveform.Info().Bandwidth
	}
	e.main, err = e.newEar(modes, 0)
	return e, err
}

func (e *ears) newEar(modes []Mode, start float64) (ear, error) {
	l := Listening{Modes: modes, Freq: e.config.Freq}
	if correct := e.config.ReceiveCorrection; correct != nil {
		l.Correction = func(seconds float64) float64 { return correct(start + seconds) }
	}
	decoder, err := NewDecoder(e.tuning, l)
	return ear{decoder, start}, err
}

// listen takes the block that follows so many seconds read and lost. It returns the
// bursts that this completes, and whether another is arriving.
func (e *ears) listen(block []complex64, read, lost float64, joint bool) (heard []heardBurst, busy bool) {
	switch {
	case !joint || e.jointMode == nil:
		e.joint = ear{}
	case e.joint.decoder == nil:
		e.joint, _ = e.newEar([]Mode{*e.jointMode}, read) // the plan has checked that it fits
	}
	for _, ear := range []ear{e.main, e.joint} {
		if ear.decoder == nil {
			continue
		}
		e.copies = ear.decoder.decode(e.copies[:0], block)
		for _, c := range e.copies {
			c.Start += (ear.start + lost) * c.Rate
			heard = append(heard, e.complete(c))
		}
		clear(e.copies)
		busy = busy || ear.decoder.busy()
	}
	slices.SortStableFunc(heard, func(a, b heardBurst) int { return cmp.Compare(a.Time, b.Time) })
	return heard, busy
}

func (e *ears) complete(c mac.Copy) heardBurst {
	b := heardBurst{newPacket(c), density(c.SNR, e.widths[c.Mode])}
	if b.Soft = nil; c.Payload == nil {
		b.Payload, b.Combined = e.combiner.Add(c)
	}
	return b
}

// density turns an SNR in a bandwidth into signal over noise density, in dB-Hz.
func density(snr, bandwidth float64) float64 { return snr + dsp.Decibels(bandwidth) }

// busy reports whether a burst is arriving, in any mode that can tell.
func (d *Decoder) busy() bool {
	for _, l := range d.lanes {
		for _, r := range l.receivers {
			if senser, ok := r.(phy.CarrierSenser); ok && senser.Busy() {
				return true
			}
		}
	}
	return false
}
