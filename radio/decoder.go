package radio

import (
	"slices"

	"github.com/skua-sdr/skua/frontend"
	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/phy"
)

// Listening says what to receive.
type Listening struct {
	Modes []Mode // the default mode if empty

	// Freq is the radio frequency to listen on. If it or the source's own is 0,
	// the signal is sought at the centre of the samples.
	Freq float64

	Correction Correction // may be nil
}

// A Decoder finds the packets in one stream of samples. What it reports does not
// depend on where the stream is cut. It is not safe for concurrent use.
type Decoder struct {
	tuner *tuner
	lanes []*lane
}

// NewDecoder returns a decoder for samples of the given tuning.
func NewDecoder(tuning hw.Tuning, l Listening) (*Decoder, error) {
	if len(l.Modes) == 0 {
		l.Modes = []Mode{{}}
	}
	d := &Decoder{}
	var offset float64
	for _, m := range l.Modes {
		mode, waveform, err := m.resolve()
		if err != nil {
			return nil, err
		}
		info := waveform.Info()
		if offset, err = place(tuning, l.Freq, mode.Name, info.Bandwidth); err != nil {
			return nil, err
		}
		d.laneFor(tuning.Rate, band{info.Rate, info.Bandwidth, info.MaxOffset, mode.flatShare}).add(mode.Name, waveform)
	}
	d.tuner = newTuner(tuning, offset, l.Correction)
	return d, nil
}

func (d *Decoder) laneFor(rate float64, b band) *lane {
	i := slices.IndexFunc(d.lanes, func(l *lane) bool { return l.band == b })
	if i < 0 {
		i, d.lanes = len(d.lanes), append(d.lanes, newLane(rate, b))
	}
	return d.lanes[i]
}

// Decode consumes the next samples, which it neither keeps nor changes, and
// appends the bursts that they complete to dst. Those that failed have no Payload.
func (d *Decoder) Decode(dst []Packet, samples []complex64) []Packet {
	for len(samples) > 0 {
		var block []complex64
		block, samples = d.tuner.take(samples)
		for _, l := range d.lanes {
			dst = l.process(dst, block)
		}
	}
	return dst
}

// Flush ends the stream and appends the bursts still in hand to dst.
func (d *Decoder) Flush(dst []Packet) []Packet {
	block := d.tuner.flush()
	for _, l := range d.lanes {
		dst = l.flush(l.process(dst, block))
	}
	return dst
}

// A tuner is the part of the front end that all modes share. It cuts the stream
// into blocks of one size, so that even rounding does not depend on the caller's.
type tuner struct {
	rate, offset float64
	correct      Correction
	shifter      *frontend.Shifter
	chain        *frontend.Chain
	pending, out []complex64
	taken        int64
}

func newTuner(tuning hw.Tuning, offset float64, correct Correction) *tuner {
	t := &tuner{
		rate: tuning.Rate, offset: offset, correct: correct,
		shifter: frontend.NewShifter(tuning.Rate, -offset),
		pending: make([]complex64, 0, blockSamples(tuning.Rate)),
	}
	stages := []frontend.Stage{frontend.NewDCBlocker(tuning.Rate)}
	if tuning.Real {
		stages = append(stages, frontend.NewAnalytic(tuning.Rate))
	}
	if offset != 0 || correct != nil {
		stages = append(stages, t.shifter)
	}
	t.chain = frontend.NewChain(stages...)
	return t
}

// take consumes up to a block of samples. It returns the rest, and what output
// there is, which stays valid until the next call.
func (t *tuner) take(samples []complex64) (out, rest []complex64) {
	size := cap(t.pending)
	n := min(len(samples), size-len(t.pending))
	block := samples[:n]
	if n < size {
		if t.pending = append(t.pending, block...); len(t.pending) < size {
			return nil, nil
		}
		block, t.pending = t.pending, t.pending[:0]
	}
	if t.correct != nil {
		t.shifter.SetShift(-t.offset - t.correct((float64(t.taken)+float64(size)/2)/t.rate))
	}
	t.taken += int64(size)
	t.out = t.chain.Process(t.out[:0], block)
	return t.out, samples[n:]
}

func (t *tuner) flush() []complex64 {
	t.out = t.chain.Flush(t.chain.Process(t.out[:0], t.pending))
	t.pending = t.pending[:0]
	return t.out
}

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

func (l *lane) process(dst []Packet, block []complex64) []Packet {
	if len(block) == 0 {
		return dst
	}
	l.samples = l.chain.Process(l.samples[:0], block)
	for i, r := range l.receivers {
		dst = l.collect(dst, i, r.Receive(l.frames, l.samples))
	}
	return dst
}

func (l *lane) flush(dst []Packet) []Packet {
	l.samples = l.chain.Flush(l.samples[:0])
	for i, r := range l.receivers {
		dst = l.collect(dst, i, r.Flush(r.Receive(l.frames, l.samples)))
	}
	return dst
}

func (l *lane) collect(dst []Packet, receiver int, frames []phy.Frame) []Packet {
	for _, f := range frames {
		dst = append(dst, newPacket(l.names[receiver], f, l.band.rate))
	}
	clear(frames)
	l.frames = frames[:0]
	return dst
}
