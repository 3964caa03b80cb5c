package channel

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/skua-sdr/skua/internal/dsp"
)

// FadingModel names a distribution of the channel's gain. Each has a mean power
// of 1.
type FadingModel string

// The fading models.
const (
	NoFading FadingModel = ""
	Rayleigh FadingModel = "rayleigh"
	Rice     FadingModel = "rice" // Rayleigh plus a line of sight that does not move

	// Satellite is Iossifides and Pavlidou's land mobile satellite channel: Rice
	// in a city whose buildings cut the line of sight for 70 m in every 79.
	Satellite FadingModel = "satellite"
)

// SatelliteRiceFactor is the Rice factor that the paper gives its channel, in dB.
const SatelliteRiceFactor = 7

// Mean lengths of the satellite channel's states in wavelengths, of which one
// passes in each cycle of the Doppler spread. The carrier is taken as 1.6 GHz.
const (
	wavelength = 0.1875
	clearRun   = 9 / wavelength
	shadowRun  = 70 / wavelength
	clearShare = clearRun / (clearRun + shadowRun)
)

// Fading describes flat fading.
type Fading struct {
	Model      FadingModel
	Spread     float64 // greatest Doppler shift of the Jakes spectrum, in Hz; 0 holds one fade throughout
	RiceFactor float64 // line of sight over scattered power, in dB, for Rice and Satellite
}

// Check reports why the fading cannot be simulated at a sample rate, if so.
func (f Fading) Check(rate float64) error {
	switch {
	case f.Model != NoFading && f.Model != Rayleigh && f.Model != Rice && f.Model != Satellite:
		return fmt.Errorf("there is no fading model %q: use rayleigh, rice or satellite", string(f.Model))
	case !(f.Spread >= 0 && f.Spread <= rate):
		return fmt.Errorf("a Doppler spread of %g Hz is out of range: use 0 to the sample rate, %g", f.Spread, rate)
	case !(math.Abs(f.RiceFactor) <= 100):
		return fmt.Errorf("a Rice factor of %g dB is out of range: use -100 to 100", f.RiceFactor)
	}
	return nil
}

const (
	scatterers = 32

	// The gain is exact at knots and linear between them, which loses 0.01 dB.
	knotsPerCycle = 40
	maxKnotGap    = 1 << 16
)

// A Fader is one realisation of fading.
type Fader struct {
	fading     Fading
	cycles     float64 // of the spread, in one sample
	gap        int     // samples between knots
	knot       int64   // the knot behind us
	into       int     // samples since that knot
	from, to   complex64
	held       complex128 // the scattered gain, if it does not move
	sight      complex128
	shadow     shadowing
	shadowSeed uint64
	waves      []wave
}

// A wave is one scatterer's share of the gain.
type wave struct {
	amplitude, phase, frequency float64 // phase in cycles, frequency in cycles a knot
	value, step                 complex128
}

// NewFader returns the realisation that belongs to a seed, at a sample rate
// that f.Check accepts.
func NewFader(f Fading, rate float64, seed uint64) *Fader {
	return newFader(f, f.Spread/rate, seed, seed)
}

// Branch returns the channel, from its start, to another antenna close by. That
// shares the shadowing and fades independently, given another seed.
func (f *Fader) Branch(seed uint64) *Fader { return newFader(f.fading, f.cycles, seed, f.shadowSeed) }

func newFader(fading Fading, cycles float64, seed, shadowSeed uint64) *Fader {
	f := &Fader{fading: fading, cycles: cycles, shadowSeed: shadowSeed, gap: maxKnotGap}
	rng := rand.New(rand.NewPCG(seed, 0x66616465))
	sight, scattered := fromDecibels(fading.RiceFactor), 0.0
	switch fading.Model {
	case NoFading:
		f.sight = 1
		return f
	case Rayleigh:
		sight, scattered = 0, 1
	case Rice:
		scattered = 1 / (1 + sight)
	case Satellite:
		scattered = 1 / (1 + clearShare*sight)
		f.shadow = newShadowing(shadowSeed)
	}
	f.sight = complex(math.Sqrt(sight*scattered), 0)
	if cycles == 0 {
		sigma := math.Sqrt(scattered / 2)
		f.held = complex(sigma*rng.NormFloat64(), sigma*rng.NormFloat64())
	} else {
		f.gap = int(min(max(1/(knotsPerCycle*cycles), 1), maxKnotGap))
		f.waves = make([]wave, scatterers)
	}
	for i := range f.waves {
		// One angle of arrival in each sector gives every realisation the spectrum.
		frequency := cycles * float64(f.gap) * math.Cos(math.Pi*(float64(i)+rng.Float64())/scatterers)
		f.waves[i] = wave{amplitude: math.Sqrt(scattered / scatterers), phase: rng.Float64(), frequency: frequency, step: turn(frequency)}
	}
	f.seek(0)
	return f
}

// Apply multiplies the next samples by the channel's gain.
func (f *Fader) Apply(samples []complex64) {
	if f.fading.Model == NoFading {
		return
	}
	perSample := 1 / float32(f.gap)
	for len(samples) > 0 {
		run := samples[:min(len(samples), f.gap-f.into)]
		from, change, into := f.from, f.to-f.from, f.into
		for n, x := range run {
			along := float32(into+n) * perSample
			run[n] = dsp.Times(x, complex(real(from)+along*real(change), imag(from)+along*imag(change)))
		}
		samples = samples[len(run):]
		if f.into += len(run); f.into == f.gap {
			f.knot, f.into = f.knot+1, 0
			f.from, f.to = f.to, f.nextGain(f.knot+1)
		}
	}
}

// Skip lets so many samples pass, at a cost that does not depend on how many.
func (f *Fader) Skip(samples int) {
	total := f.into + samples
	f.into = total % f.gap
	if total >= f.gap {
		f.seek(f.knot + int64(total/f.gap))
	}
}

func (f *Fader) seek(knot int64) {
	for i := range f.waves {
		w := &f.waves[i]
		w.value = complex(w.amplitude, 0) * turn(w.phase+w.frequency*float64(knot))
	}
	f.knot = knot
	f.from = f.nextGain(knot)
	f.to = f.nextGain(knot + 1)
}

// nextGain returns the gain at the knot where the waves stand, and moves them on.
func (f *Fader) nextGain(knot int64) complex64 {
	sum := f.held
	for i := range f.waves {
		w := &f.waves[i]
		sum += w.value
		w.value *= w.step
	}
	if !f.shadow.covers(float64(knot) * float64(f.gap) * f.cycles) {
		sum += f.sight
	}
	return complex64(sum)
}

// shadowing is the two-state Markov chain. The zero value is always clear.
type shadowing struct {
	rng     *rand.Rand
	blocked bool
	until   float64 // wavelengths travelled when the state ends
}

func newShadowing(seed uint64) shadowing {
	rng := rand.New(rand.NewPCG(seed, 0x736861646f77))
	// The first look flips the state, into the chain's steady distribution.
	return shadowing{rng: rng, blocked: rng.Float64() < clearShare}
}

// covers reports the state after a distance, which must not decrease.
func (s *shadowing) covers(distance float64) bool {
	for s.rng != nil && distance >= s.until {
		run := clearRun
		if s.blocked = !s.blocked; s.blocked {
			run = shadowRun
		}
		s.until += run * s.rng.ExpFloat64()
	}
	return s.blocked
}
