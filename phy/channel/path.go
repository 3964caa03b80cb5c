package channel

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/skua-sdr/skua/internal/dsp"
)

// Limits on Impairments.
const (
	MaxDelay = 1 << 22 // samples, which a Path holds in memory
	MaxClock = 100_000 // ppm
)

// Impairments is what happens between one transmitter and one receiver. The
// zero value changes nothing.
type Impairments struct {
	Gain   float64 // dB
	Delay  float64 // samples, not necessarily whole
	Phase  float64 // radians, after Delay
	Offset float64 // Hz, after Delay
	Drift  float64 // Hz/s
	Clock  float64 // how fast the transmitter's sample clock runs, in ppm

	// Taps lists the rays of a multipath channel, whose powers are scaled to sum
	// to 1. With none there is one direct ray.
	Taps []Tap

	// Fading acts on each ray independently. Only the first has a line of sight.
	Fading Fading
	Seed   uint64
}

// A Tap is one ray of a multipath channel.
type Tap struct {
	Delay float64 // samples, on top of Impairments.Delay
	Gain  float64 // dB
	Phase float64 // radians
}

// Check reports why the impairments cannot be simulated at a sample rate, if so.
func (m Impairments) Check(rate float64) error {
	finite := m.Phase + m.Offset + m.Drift
	for _, tap := range append([]Tap{{}}, m.Taps...) {
		if delay := m.Delay + tap.Delay; !(tap.Delay >= 0 && delay >= 0 && delay <= MaxDelay) {
			return fmt.Errorf("a delay of %g samples is out of range: use 0 to %d", delay, MaxDelay)
		}
		if gain := m.Gain + tap.Gain; !(math.Abs(gain) <= 300) {
			return fmt.Errorf("a gain of %g dB is out of range: use -300 to 300", gain)
		}
		finite += tap.Phase
	}
	switch {
	case !(rate > 0):
		return fmt.Errorf("the sample rate is %g: it must be above 0", rate)
	case !(math.Abs(m.Clock) <= MaxClock):
		return fmt.Errorf("a clock error of %g ppm is out of range: use up to ±%d", m.Clock, MaxClock)
	case math.IsNaN(finite) || math.IsInf(finite, 0):
		return errors.New("phase, offset and drift must be finite")
	}
	return m.Fading.Check(rate)
}

// A Path applies Impairments to one stream. Output sample n is the input at the
// time (n-Delay)·(1+Clock/10⁶), so the input's timeline is kept. Interpolation
// is good to -50 dB for signals within ±0.38 of the sample rate.
type Path struct {
	rays    []ray
	step    int64 // input samples in an output sample, in fixed point
	carrier carrier
	history []complex64
	scratch []complex64
}

type ray struct {
	position int64 // in history, of the next output's first tap, in fixed point
	gain     complex64
	fader    *Fader
}

// NewPath returns a path for samples at the given rate.
func NewPath(m Impairments, rate float64) (*Path, error) {
	if err := m.Check(rate); err != nil {
		return nil, err
	}
	taps := m.Taps
	if len(taps) == 0 {
		taps = []Tap{{}}
	}
	var power, longest float64
	for _, tap := range taps {
		power, longest = power+fromDecibels(tap.Gain), max(longest, tap.Delay)
	}
	speed := 1 + m.Clock*1e-6
	lead := int((m.Delay+longest)*speed) + kernelTaps
	p := &Path{step: toFixed(speed), carrier: newCarrier(m, rate), history: make([]complex64, lead)}
	for i, tap := range taps {
		fading := m.Fading
		if i > 0 && fading.Model != NoFading {
			fading.Model = Rayleigh
		}
		p.rays = append(p.rays, ray{
			position: toFixed(float64(lead-kernelCentre) - (m.Delay+tap.Delay)*speed),
			gain:     complex64(cmplx.Rect(math.Sqrt(fromDecibels(tap.Gain)/power), tap.Phase)),
			fader:    NewFader(fading, rate, m.Seed+uint64(i)*0x9e3779b97f4a7c15),
		})
	}
	return p, nil
}

// Process consumes src and appends to dst the output that it completes, which
// is all but the last few samples.
func (p *Path) Process(dst, src []complex64) []complex64 {
	const cached = 4096
	for block := range slices.Chunk(src, cached) {
		p.history = append(p.history, block...)
		_, newest := p.extent()
		dst = p.emit(dst, p.outputsBefore(len(p.history)-kernelTaps+1, newest))
	}
	return dst
}

// Flush ends the stream. It appends the output up to the time at which the
// input's end arrives by the longest ray.
func (p *Path) Flush(dst []complex64) []complex64 {
	oldest, newest := p.extent()
	count := p.outputsBefore(len(p.history)-kernelCentre, oldest)
	p.history = append(p.history, make([]complex64, int((newest-oldest)>>fractionBits)+kernelTaps)...)
	return p.emit(dst, count)
}

func (p *Path) extent() (oldest, newest int64) {
	oldest = math.MaxInt64
	for _, r := range p.rays {
		oldest, newest = min(oldest, r.position), max(newest, r.position)
	}
	return oldest, newest
}

// outputsBefore counts the steps from position that stay short of an index.
func (p *Path) outputsBefore(index int, position int64) int {
	return int(max(int64(index)<<fractionBits-position+p.step-1, 0) / p.step)
}

func (p *Path) emit(dst []complex64, count int) []complex64 {
	dst = slices.Grow(dst, count)[:len(dst)+count]
	out := dst[len(dst)-count:]
	if r := &p.rays[0]; len(p.rays) == 1 && r.gain == 1 {
		p.trace(out, r)
	} else {
		clear(out)
		p.scratch = slices.Grow(p.scratch[:0], count)[:count]
		for i := range p.rays {
			r := &p.rays[i]
			p.trace(p.scratch, r)
			for n, x := range p.scratch {
				out[n] += dsp.Times(x, r.gain)
			}
		}
	}
	p.carrier.apply(out)

	oldest, _ := p.extent()
	if spent := int(oldest >> fractionBits); 2*spent > len(p.history) {
		p.history = p.history[:copy(p.history, p.history[spent:])]
		for i := range p.rays {
			p.rays[i].position -= int64(spent) << fractionBits
		}
	}
	return dst
}

func (p *Path) trace(dst []complex64, r *ray) {
	interpolate(dst, p.history, r.position, p.step)
	r.position += int64(len(dst)) * p.step
	r.fader.Apply(dst)
}
