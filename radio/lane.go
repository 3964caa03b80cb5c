package radio

import (
	"github.com/skua-sdr/skua/frontend"
	"github.com/skua-sdr/skua/mac"
	"github.com/skua-sdr/skua/phy"
)

// A band is what a waveform asks of the front end.
type band struct{ rate, width, maxOffset, flatShare float64 }

// A lane is the rest of the front end, with the modes that share it.
type lane struct {
	band      band
	chain     *frontend.Chain
	names     []string
	receivers []phy.Receiver
	samples   []complex64
	frames    []phy.Frame
}

func newLane(rate float64, b band) *lane {
	stages := []frontend.Stage{frontend.NewResampler(rate, b.rate, b.width+2*b.maxOffset)}
	if b.flatShare > 0 {
		stages = append(stages, frontend.NewExciser(b.rate, b.flatShare*b.width))
	}
	stages = append(stages, frontend.NewBlanker(b.rate, b.width))
	return &lane{band: b, chain: frontend.NewChain(stages...)}
}

func (l *lane) add(name string, waveform phy.Waveform) {
	l.names, l.receivers = append(l.names, name), append(l.receivers, waveform.NewReceiver())
}

func (l *lane) process(dst []mac.Copy, block []complex64) []mac.Copy {
	if len(block) == 0 {
		return dst
	}
	l.samples = l.chain.Process(l.samples[:0], block)
	for i, r := range l.receivers {
		dst = l.collect(dst, i, r.Receive(l.frames, l.samples))
	}
	return dst
}

func (l *lane) flush(dst []mac.Copy) []mac.Copy {
	l.samples = l.chain.Flush(l.samples[:0])
	for i, r := range l.receivers {
		dst = l.collect(dst, i, r.Flush(r.Receive(l.frames, l.samples)))
	}
	return dst
}

func (l *lane) collect(dst []mac.Copy, receiver int, frames []phy.Frame) []mac.Copy {
	for _, f := range frames {
		dst = append(dst, mac.Copy{Frame: f, Mode: l.names[receiver], Rate: l.band.rate})
	}
	clear(frames)
	l.frames = frames[:0]
	return dst
}
