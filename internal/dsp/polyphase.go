package dsp

// PositionBits is the number of fractional bits in a position along a stream.
const PositionBits = 32

// tapBlock taps are consumed by each turn of the vector loop.
const tapBlock = 16

// A Polyphase filter gives the filtered value of a stream anywhere between its
// samples. It is safe for concurrent use.
type Polyphase struct {
	width int       // taps for each phase, a multiple of tapBlock
	shift uint      // a position's fraction >> shift is its phase
	taps  []float32 // phase after phase, each tap at its tapSlot
}

// NewPolyphase samples an impulse response, a function of time in input samples,
// over at least width samples and at 2^phaseBits phases. Positions are rounded to
// the nearest phase, which for a tone at half the sample rate leaves an error
// 6·phaseBits dB down.
func NewPolyphase(width int, phaseBits uint, response func(t float64) float64) *Polyphase {
	width = (width + tapBlock - 1) / tapBlock * tapBlock
	phases := 1 << phaseBits
	p := &Polyphase{width: width, shift: PositionBits - phaseBits, taps: make([]float32, width*phases)}
	for phase := range phases {
		// The middle of the span of fractions that pick this phase.
		fraction := (float64(phase) + 0.5) / float64(phases)
		for k := range width {
			p.taps[phase*width+tapSlot(k)] = float32(response(float64(p.Lead()-k) + fraction))
		}
	}
	return p
}

// tapSlot orders each 8 taps 0 4 1 5 2 6 3 7, so that loading the even or the odd
// ones twice over lines them up with 4 complex samples.
func tapSlot(k int) int { return k&^7 | k&3<<1 | k>>2&1 }

// Width is how many samples each output reads.
func (p *Polyphase) Width() int { return p.width }

// Lead is how many of those come before the sample at the output's position.
func (p *Polyphase) Lead() int { return p.width/2 - 1 }

// Available is how many outputs Interpolate can make from so many samples.
func (p *Polyphase) Available(samples int, position, step uint64) int {
	if samples < p.width {
		return 0
	}
	end := uint64(samples-p.width+1) << PositionBits
	if position >= end {
		return 0
	}
	return int((end - position + step - 1) / step)
}

// Interpolate sets dst[i] to the filtered value of src at Lead() + position +
// i·step, where position and step have PositionBits fractional bits.
func (p *Polyphase) Interpolate(dst, src []complex64, position, step uint64) {
	if len(dst) == 0 {
		return
	}
	last := position + uint64(len(dst)-1)*step
	_ = src[int(last>>PositionBits)+p.width-1]
	if !interpolateVector(dst, src, p, position, step) {
		p.interpolateGo(dst, src, position, step)
	}
}

func (p *Polyphase) interpolateGo(dst, src []complex64, position, step uint64) {
	for i := range dst {
		window := src[position>>PositionBits:][:p.width]
		taps := p.taps[int(uint64(uint32(position))>>p.shift)*p.width:][:p.width]
		var a, b complex64
		for k := 0; k < p.width; k += 8 {
			x, t := (*[8]complex64)(window[k:]), (*[8]float32)(taps[k:])
			a += Scaled(x[0], t[0]) + Scaled(x[1], t[2]) + Scaled(x[2], t[4]) + Scaled(x[3], t[6])
			b += Scaled(x[4], t[1]) + Scaled(x[5], t[3]) + Scaled(x[6], t[5]) + Scaled(x[7], t[7])
		}
		dst[i] = a + b
		position += step
	}
}
