package walsh

import (
	"math"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/internal/linefit"
)

const (
	// leastTrust bounds S/(S+N) from below, since the preamble may have been faded.
	leastTrust = 0.7

	// How far a steady and a fading carrier stray from a straight line, in cycles
	// a symbol. No reading of frequency is taken to be better than that.
	steadyWander = 0.01
	fadingWander = 0.1

	// maxClock bounds the timing line, in chips a symbol, so that a burst which is
	// only noise stays within the samples that are held for it.
	maxClock = 1000e-6 * symbolChips
)

// A symbol is what tracking keeps of one.
type symbol struct {
	noise float32   // variance of a wrong word's correlation
	look  complex64 // expected correlation of the right word

	// The carrier that was taken out: cycles a symbol, and turns at the middle.
	freq, phase float64
}

// A burst is being tracked and despread, a symbol at a time as they arrive.
// Symbol k is at time k on both lines.
type burst struct {
	w     *Waveform
	lock  lock
	probe probe

	timing  linefit.Line // chips after the lock's origin
	carrier linefit.Line // cycles a symbol
	// byProducts says that the loops run on differential products.
	byProducts bool
	wander     float64
	trust      float32
	level      float32 // recent Es/N0

	bytes   int // 0 until the header is read
	length  int // symbols, as far as is known
	symbols []symbol
	chips   []row // Walsh chips; for the body of DDS, their products
}

func (b *burst) start(w *Waveform, l lock, p probe) {
	middle := float64(w.layout.preamble()-1) / 2
	nominalRate := nominalChipRate / symbolChips
	*b = burst{
		w: w, lock: l, probe: p,
		timing:     linefit.New(middle, p.timing.At(middle), timingSigma, clockSigma),
		byProducts: p.fast && w.scheme != Deep && (w.scheme == DDS || w.detector != Word),
		wander:     fadingWander,
		trust:      max(leastTrust, p.esN0/(1+p.esN0)),
		level:      p.esN0,
		length:     w.layout.bodyStart(),
		symbols:    b.symbols[:0], chips: b.chips[:0],
	}
	if p.steady {
		b.wander = steadyWander
	}
	b.carrier = linefit.New(middle, p.freq, b.wander, w.layout.driftSigma/(nominalRate*nominalRate))
}

func (b *burst) done() bool { return len(b.symbols) == b.length }

// next returns where the next symbol is. The preamble is taken where the probe
// found it, since the lines have yet to settle.
func (b *burst) next() (position, late, freq float64) {
	k := float64(len(b.symbols))
	late, freq = b.timing.At(k), b.carrier.At(k)
	if len(b.symbols) < b.w.layout.preamble() {
		late, freq = b.probe.timing.At(k), b.probe.freq
	}
	limit := 4 + maxClock*k
	late = max(-limit, min(late, limit))
	return float64(b.lock.origin) + k*symbolSamples + late*chipSamples, late, freq
}

// advance takes the next symbol, if the input holds it before the sample end.
func (b *burst) advance(d *despreader, input *dsp.Backlog, end int64) bool {
	k := len(b.symbols)
	position, late, freq := b.next()
	position = max(position, float64(input.Start()+symbolLead))
	if int64(math.Floor(position))-symbolLead+symbolSpan > end {
		return false
	}
	s := symbol{freq: freq}
	if k > 0 {
		s.phase = b.symbols[k-1].phase + (b.symbols[k-1].freq+freq)/2
	}
	s.noise = d.load(input, position, freq, s.phase, b.lock.origin+int64(k*symbolSamples+symbolSamples/2), b.probe.gain)

	read := b.read(d, &s, k)
	b.timing.Add(float64(k), late+read.timing.err, read.timing.weight)
	b.carrier.Add(float64(k), freq+read.freq.err, read.freq.weight/(1+read.freq.weight*b.wander*b.wander))
	b.level += (float32(read.timing.weight)/(gateSlope*gateSlope) - b.level) / 32
	b.symbols = append(b.symbols, s)
	return true
}

// read despreads the loaded symbol, keeps its chips and measures its errors.
func (b *burst) read(d *despreader, s *symbol, k int) (read readings) {
	modem, code := b.w.modemAt(k), b.w.spreading.chips(k)
	var g gates
	if b.w.scheme == DDS && k >= b.w.layout.bodyStart() {
		d.despreadProducts(&g, modem, code)
		b.chips = append(b.chips, g.onTime)
		return readProducts(&g, modem, symbolChips)
	}
	d.despread(&g, modem, code)
	b.chips = append(b.chips, g.onTime)
	read, s.look = readWords(&g, modem, s.noise, b.trust, k < b.w.layout.preamble())
	if b.byProducts {
		g = gates{walshProducts(&g.early), walshProducts(&g.onTime), walshProducts(&g.late)}
		read = readProducts(&g, modem, rows)
	}
	return read
}

// abandon ends a burst that the input cut short. The rest of it is erased.
func (b *burst) abandon() {
	for !b.done() {
		b.symbols, b.chips = append(b.symbols, symbol{}), append(b.chips, row{})
	}
}

// readHeader returns the likeliest header and its surprise.
func (b *burst) readHeader() (header, float64) {
	var correlations [longestHeader]row
	z, modem := correlations[:b.w.layout.header], b.w.headerModem
	byProducts := b.probe.fast && b.w.scheme != Deep
	for i := range z {
		k := b.w.layout.preamble() + i
		s, variance := b.symbols[k], b.symbols[k].noise
		turn := complex64(1)
		if byProducts {
			products := walshProducts(&b.chips[k])
			modem.CorrelateRows(z[i][:], products[:])
			variance = dsp.Energy(products[:])
		} else {
			modem.CorrelateWords(z[i][:], b.chips[k][:])
			turn = dsp.Phasor(s.phase - b.probe.freq*float64(k)) // undoes the loop's jitter
		}
		turn = dsp.Scaled(turn, float32(1/math.Sqrt(float64(variance+silence))))
		for m, v := range &z[i] {
			z[i][m] = dsp.Times(v, turn)
		}
	}
	if byProducts {
		return readChipHeader(z)
	}
	return readWordHeader(z)
}
