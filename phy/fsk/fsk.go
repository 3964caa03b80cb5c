// Package fsk is continuous-phase 2FSK with the Golay(23,12) code and noncoherent
// detection, after Matsumoto, "Soft decision decoding of block codes using
// received signal envelope in digital mobile radio".
//
// A burst has no preamble. Its sync word and header are 128 pilot bits spread
// through it, so a fade that the code can bridge does not lose the burst.
//
// The receiver has three stages. A running spectrum finds pairs of tones. A track
// follows each pair and looks for the pilots. Once a burst has ended, it is
// demodulated afresh with the frequency, drift, timing and clock that fit it best.
package fsk

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/internal/quantity"
	"github.com/skua-sdr/skua/phy"
	"github.com/skua-sdr/skua/phy/fec/golay"
	"github.com/skua-sdr/skua/phy/internal/tones"
)

// A Decoder is a way of decoding the Golay words.
type Decoder string

// The decoders.
const (
	ML       Decoder = "ml"       // soft maximum likelihood on the tones' energies
	Envelope Decoder = "envelope" // the paper's: Chase-2 on the measured envelope
	Hard     Decoder = "hard"     // minimum distance
)

// Config holds a waveform's settings. A field left at zero takes its default.
type Config struct {
	Bandwidth float64 // Hz, three times the baud; 7200
	MaxOffset float64 // Hz; 20 kHz, and at most 60 times Bandwidth
	Decoder   Decoder // ML

	// Chase holds K and C for the Envelope decoder; 3 and 3 if nil.
	Chase *golay.Chase
}

const (
	defaultBaud   = 2400
	defaultOffset = 20e3
	widthInBauds  = 3 // the main lobe, from null to null

	leastBandwidth, mostBandwidth = 150, 3e6
	widestOffset                  = 60 // in bandwidths
)

// A Waveform is the mode with its settings fixed. It implements [phy.Waveform].
type Waveform struct {
	baud, maxOffset float64
	symbolSamples   int // a power of two
	decoder         Decoder
	chase           golay.Chase
	filter          *dsp.Polyphase
}

// New checks the settings and returns their waveform.
func New(c Config) (*Waveform, error) {
	bandwidth := cmp.Or(c.Bandwidth, widthInBauds*defaultBaud)
	w := &Waveform{
		baud: bandwidth / widthInBauds, maxOffset: cmp.Or(c.MaxOffset, min(defaultOffset, widestOffset*bandwidth)),
		symbolSamples: 8, decoder: cmp.Or(c.Decoder, ML), chase: *cmp.Or(c.Chase, &golay.Chase{K: 3, C: golay.MaxCorrections}),
	}
	switch {
	case !(bandwidth >= leastBandwidth && bandwidth <= mostBandwidth):
		return nil, fmt.Errorf("a bandwidth of %s is out of range: use %s to %s",
			quantity.Format(bandwidth, "Hz"), quantity.Format(leastBandwidth, "Hz"), quantity.Format(mostBandwidth, "Hz"))
	case !(w.maxOffset > 0 && w.maxOffset <= widestOffset*bandwidth):
		return nil, fmt.Errorf("a search of ±%s is out of range: at this bandwidth the limit is %s",
			quantity.Format(w.maxOffset, "Hz"), quantity.Format(widestOffset*bandwidth, "Hz"))
	case w.decoder != ML && w.decoder != Envelope && w.decoder != Hard:
		return nil, fmt.Errorf("there is no decoder %q: choose ml, envelope or hard", string(w.decoder))
	case c.Chase != nil && w.decoder != Envelope:
		return nil, errors.New("only the envelope decoder has K and C: choose it, or leave them out")
	}
	if err := w.chase.Check(); err != nil {
		return nil, err
	}
	// The rate leaves the front end's filter a fifth of itself to fall in.
	for 0.8*w.rate() < bandwidth+2*w.maxOffset+2*w.baud {
		w.symbolSamples *= 2
	}
	w.filter = tones.NewLowPass(1.6/float64(w.symbolSamples), 3/float64(w.symbolSamples))
	return w, nil
}

func (w *Waveform) rate() float64 { return w.baud * float64(w.symbolSamples) }

// Info implements [phy.Waveform].
func (w *Waveform) Info() phy.Info {
	return phy.Info{
		Rate: w.rate(), Bandwidth: widthInBauds * w.baud, MaxOffset: w.maxOffset,
		BitRate: w.baud * golay.DataBits / golay.Bits, Peak: 1.02,
	}
}

// BurstSamples implements [phy.Waveform].
func (w *Waveform) BurstSamples(payloadBytes int) int {
	return tones.Samples(layoutOf(payloadBytes).symbols(), float64(w.symbolSamples))
}

// Modulate implements [phy.Waveform].
func (w *Waveform) Modulate(dst []complex64, payload []byte) ([]complex64, error) {
	if err := phy.CheckLength(len(payload)); err != nil {
		return dst, err
	}
	symbol := float64(w.symbolSamples)
	return tones.Modulate(dst, encode(payload), symbol, -0.5/symbol, 1/symbol), nil
}
