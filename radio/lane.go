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
	frames    [][]phy.Frame // each receiver's scratch space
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
	l.names, l.receivers, l.frames = append(l.names, name), append(l.receivers, waveform.NewReceiver()), append(l.frames, nil)
}

// condition appends what the front end makes of a block, which may end the stream.
func (l *lane) condition(dst, block []complex64, last bool) []complex64 {
	if len(block) > 0 {
		dst = l.chain.Process(dst, block)
	}
	if last {
		dst = l.chain.Flush(dst)
	}
	return dst
}

// hear appends what one receiver finds in conditioned samples. Different receivers
// may be run at once.
func (l *lane) hear(dst []mac.Copy, receiver int, samples []complex64, last bool) []mac.Copy {
	frames := l.receivers[receiver].Receive(l.frames[receiver], samples)
	if last {
		frames = l.receivers[receiver].Flush(frames)
	}
	for _, f := range frames {
		dst = append(dst, mac.Copy{Frame: f, Mode: l.names[receiver], Rate: l.band.rate})
	}
	clear(frames)
	l.frames[receiver] = frames[:0]
	return dst
}
