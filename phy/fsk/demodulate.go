package fsk

import (
	"math"
	"slices"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy"
	"github.com/skua-sdr/skua/phy/fec/golay"
	"github.com/skua-sdr/skua/phy/internal/framing"
	"github.com/skua-sdr/skua/phy/internal/linefit"
	"github.com/skua-sdr/skua/phy/internal/tones"
)

// oversampling is how many samples of a symbol the tone filters take.
const oversampling = dsp.Group

// toneTables holds the lower and the upper tone for a hop. Each turns half a
// cycle in a symbol, so the burst's phase at every boundary is that of both, and
// the right tone's correlation has the carrier's phase whatever the data.
var toneTables = func() (tables [2][hopSymbols * oversampling]complex64) {
	for n := range tables[0] {
		tables[1][n] = dsp.Phasor((float64(n) + 0.5) / oversampling / 2)
		tables[0][n] = dsp.Conj(tables[1][n])
	}
	return tables
}()

// correlate runs both tones' filters over whole symbols.
func correlate(lower, upper, samples []complex64) {
	for k := 0; k < len(lower); k += hopSymbols {
		end := min(k+hopSymbols, len(lower))
		dsp.GroupDot(lower[k:end], samples[k*oversampling:], toneTables[0][:])
		dsp.GroupDot(upper[k:end], samples[k*oversampling:], toneTables[1][:])
	}
}

// A demodulator turns one burst into a frame.
type demodulator struct {
	w    *Waveform
	zoom tones.Zoom
	ml   golay.Decoder

	start, period    float64 // of the first symbol and of each, in samples
	lower, upper     []complex64
	samples, scratch []complex64
	sorted           []float32
}

// demodulate refines the burst's carrier. It also returns the pilots' score.
func (d *demodulator) demodulate(stream *dsp.Backlog, b *burst) (phy.Frame, float64) {
	const fineLag = 8
	symbol, n := float64(d.w.symbolSamples), b.layout.symbols()
	d.start, d.period = float64(b.step)*symbol/phases, symbol
	d.filter(stream, b.carrier, n)
	coarse, _ := d.residual(1)
	b.carrier = b.carrier.Plus(coarse)
	d.filter(stream, b.carrier, n)
	d.retime(b.layout)
	d.filter(stream, b.carrier, n)
	// A longer lag measures more finely, unless fading scrambles the phase within it.
	_, steady := d.residual(1)
	if fine, held := d.residual(fineLag); held > steady/2 {
		b.carrier = b.carrier.Plus(fine)
	}

	signal, noise := d.levels(b.layout.pilotAt)
	e, decisions := d.weigh(b.layout, signal, noise)
	rate, start := d.w.rate(), d.start-tones.Ramp*d.period
	frame := phy.Frame{
		Start: start, Samples: tones.Samples(n, symbol), Decisions: decisions, Detector: string(d.w.decoder),
		Offset: b.carrier.OffsetAt(start) * rate, Drift: b.carrier.Drift * rate * rate, Clock: (symbol/d.period - 1) * 1e6,
	}
	if payload, ok := e.decode(&d.ml); ok {
		sent := encode(payload)
		frame.Payload = payload
		signal, noise = d.levels(func(k int) (byte, bool) { return sent[k], true })
	} else {
		frame.Soft = e
	}
	frame.SNR = dsp.Decibels(signal / noise / widthInBauds)
	return frame, d.score(b.layout)
}

// filter runs the tone filters over the burst, and limits the symbols that stand
// far above the rest, which only interference does.
func (d *demodulator) filter(stream *dsp.Backlog, c tones.Carrier, symbols int) {
	const (
		limit   = 5   // over a middling symbol
		sampled = 128 // symbols that set it
	)
	d.samples, _ = dsp.Extend(d.samples[:0], symbols*oversampling)
	d.lower, _ = dsp.Extend(d.lower[:0], symbols)
	d.upper, _ = dsp.Extend(d.upper[:0], symbols)
	step := d.period / oversampling
	d.zoom.Extract(d.samples, stream, c, d.start+step/2, step)
	correlate(d.lower, d.upper, d.samples)

	d.sorted = d.sorted[:0]
	for i := range sampled {
		d.sorted = append(d.sorted, d.envelope(i*symbols/sampled))
	}
	slices.Sort(d.sorted)
	ceiling := limit * d.sorted[sampled*5/8]
	for k := range symbols {
		if envelope := d.envelope(k); envelope > ceiling {
			gain := float32(math.Sqrt(float64(ceiling / envelope)))
			d.lower[k], d.upper[k] = dsp.Scaled(d.lower[k], gain), dsp.Scaled(d.upper[k], gain)
		}
	}
}

func (d *demodulator) envelope(k int) float32 { return dsp.Norm(d.lower[k]) + dsp.Norm(d.upper[k]) }

func (d *demodulator) stronger(k int) complex64 {
	if dsp.Norm(d.upper[k]) > dsp.Norm(d.lower[k]) {
		return d.upper[k]
	}
	return d.lower[k]
}

// residual measures what is left of the carrier from the turn between symbols
// some way apart. It also returns how well they agree.
func (d *demodulator) residual(lag int) (c tones.Carrier, agreement float64) {
	const usualDrift = 1e-4 // turns a symbol²: 580 Hz/s
	d.scratch = d.scratch[:0]
	for k := lag; k < len(d.lower); k++ {
		d.scratch = append(d.scratch, dsp.TimesConj(d.stronger(k), d.stronger(k-lag)))
	}
	// Scaling first keeps the squares of products within float32.
	dsp.Affine(d.scratch, d.scratch, 1/max(dsp.Peak(d.scratch), 1e-30), 0)
	sum := dsp.Sum(d.scratch)
	size := float64(dsp.Abs(sum))
	if !(size > 0) {
		return c, 0
	}
	// Each run of products gives an angle from the mean, as surely as it is large.
	perTurn, back := 1/float64(lag), dsp.Scaled(dsp.Conj(sum), float32(1/size))
	var across float64
	for i, p := range d.scratch {
		d.scratch[i] = dsp.Times(p, back)
		across += float64(imag(d.scratch[i]) * imag(d.scratch[i]))
	}
	unit := size / max(across, 1e-12) * (2 * math.Pi / perTurn) * (2 * math.Pi / perTurn)
	line := linefit.New(0, 0, 1, usualDrift)
	for k := 0; k < len(d.scratch); k += hopSymbols {
		run := d.scratch[k:min(k+hopSymbols, len(d.scratch))]
		mean := dsp.Sum(run)
		line.Add(float64(k)+float64(len(run)+lag)/2, dsp.Turns(mean)*perTurn, float64(dsp.Abs(mean))*unit)
	}
	c = tones.Carrier{At: d.start, Offset: (dsp.Turns(sum)*perTurn + line.At(0)) / d.period, Drift: line.Slope() / (d.period * d.period)}
	return c, size / math.Sqrt(float64(dsp.Energy(d.scratch)))
}

// retime sets the timing and the clock. Lateness turns the two spectral lines in
// opposite ways, so the angle between them measures it.
func (d *demodulator) retime(l layout) {
	const (
		run                  = 8
		usualClock, maxClock = 40e-6, 500e-6
	)
	marks := d.samples[:len(d.lower)/run]
	for i := range marks {
		marks[i] = dsp.TimesConj(dsp.Sum(d.upper[i*run:][:run]), dsp.Sum(d.lower[i*run:][:run]))
	}
	timing := tones.FitTiming(marks, d.samples[len(marks):], run, usualClock, maxClock)
	// The hit was on time in the middle of its pilots.
	pilotsMiddle := float64(strides[l.class]*(pilots-1)) / 2
	late := timing.Late + timing.Stretch*(pilotsMiddle-float64(len(marks)*run)/2)
	d.start += (late - math.Round(late) - timing.Stretch*pilotsMiddle) * d.period
	d.period *= 1 + timing.Stretch
}

// levels measures the signal's and the noise's energy in a tone filter, on the
// symbols that are known.
func (d *demodulator) levels(known func(k int) (bit byte, ok bool)) (signal, noise float64) {
	var on, off, count float64
	for k := range d.lower {
		if bit, ok := known(k); ok {
			energies := [2]float32{dsp.Norm(d.lower[k]), dsp.Norm(d.upper[k])}
			on, off, count = on+float64(energies[bit]), off+float64(energies[1-bit]), count+1
		}
	}
	noise = max(off, on*1e-6, 1e-30) / count
	return max(on/count-noise, noise/10), noise
}

// weigh returns the body's evidence, and its hard decisions in the order sent.
func (d *demodulator) weigh(l layout, signal, noise float64) (*evidence, []byte) {
	const (
		reach = 8   // symbols either side that show a patch of interference
		usual = 1.8 // the weaker tone's mean there stays under this, over its mean everywhere
	)
	n := len(d.lower)
	weaker := make([]float64, n+1) // running sum
	for k := range n {
		weaker[k+1] = weaker[k] + float64(min(dsp.Norm(d.lower[k]), dsp.Norm(d.upper[k])))
	}
	e := &evidence{w: d.w, layout: l, llr: make([]golay.Values, l.words), envelope: make([]golay.Values, l.words)}
	decisions := make([]byte, 0, l.bodyBits())
	l.eachBodySymbol(func(k, bit int, scramble byte) {
		from, to := max(k-reach, 0), min(k+reach+1, n)
		local := max(noise, (weaker[to]-weaker[from])/float64(to-from)/usual)
		// This is the exact ratio in Rayleigh fading, and within 0.1 dB of the best without.
		llr := float64(dsp.Norm(d.upper[k])-dsp.Norm(d.lower[k])) / local * signal / (signal + local) * (1 - 2*float64(scramble))
		e.llr[bit/golay.Bits][bit%golay.Bits] = float32(llr)
		e.envelope[bit/golay.Bits][bit%golay.Bits] = float32(float64(d.envelope(k)) / noise)
		decisions = append(decisions, byte(math.Float64bits(-llr)>>63))
	})
	return e, framing.Regroup(decisions, 1, 8)
}

// score correlates the burst with its pilots. It is 0 if they are wrong where the
// tones are clear, which is chance within another burst and not noise.
func (d *demodulator) score(l layout) float64 {
	const explained = 2.5 // noise leaves the wrong tone within this of the weaker one
	var sum, energy float64
	var wrong, weaker float32
	for j := range pilots {
		k := j * strides[l.class]
		bit, _ := l.pilotAt(k)
		soft := float64(softSymbol(d.lower[k], d.upper[k]))
		sum, energy = sum+soft*(2*float64(bit)-1), energy+soft*soft
		energies := [2]float32{dsp.Norm(d.lower[k]), dsp.Norm(d.upper[k])}
		wrong, weaker = wrong+energies[1-bit], weaker+min(energies[0], energies[1])
	}
	if wrong > explained*weaker {
		return 0
	}
	return sum / math.Sqrt(max(energy, 1))
}

// softSymbol is positive for the upper tone, and at most 1 so that a burst of
// interference cannot outweigh the rest.
func softSymbol(lower, upper complex64) float32 {
	e0, e1 := float64(dsp.Norm(lower)), float64(dsp.Norm(upper))
	return float32((math.Sqrt(e1) - math.Sqrt(e0)) / math.Sqrt(e0+e1+math.SmallestNonzeroFloat32))
}
