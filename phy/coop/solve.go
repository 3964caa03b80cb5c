package coop

import (
	"math"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/coop/alamouti"
	"github.com/skua-sdr/skua/phy/qam"
)

const (
	// firstSpan symbols are few enough that no clock error can lose the timing in
	// them. A longer burst is measured on spans that grow threefold.
	firstSpan = 250 * cellSymbols

	// Decoding stops after maxRounds, or when a round has not cut the code's doubt to
	// leastProgress of what it was.
	maxRounds     = 10
	leastProgress = 0.93

	// leastNoise is the share of the signal that filters and timing leave as noise.
	leastNoise = 3e-4

	// A run of burstSymbols with burstExcess times the expected power has been hit by
	// something else, and is trusted less.
	burstSymbols = 48
	burstExcess  = 1.5
)

// A solver decodes one packet from one or two paths.
//
// Each data symbol is sent once by each role, and each time it collides with other
// symbols from the other role. So what the first role says of a symbol is used to
// subtract it from the second role's burst, which cleans the symbols under it, and
// so on. That is belief propagation, and it needs no bound on the delay.
type solver struct {
	estimator
	code    *code
	storage [2]path
	paths   []path
	from    int64   // where the segment starts in the stream
	scale   float32 // brings it to unit power
	noise   float32

	segment, residual []complex64
	ratios, priors    []float32
	advised           bool // priors holds something
	mean, padded      []complex64
	energy            []float32
	looks             []qam.Look
}

// span returns the part of the stream that the arrivals' bursts take.
func span(h header, arrivals ...*arrival) (from, to int64) {
	from, to = math.MaxInt64, math.MinInt64
	for _, a := range arrivals {
		from = min(from, int64(a.origin)-segmentMargin)
		to = max(to, int64(a.origin)+int64(h.symbols()*symbolSamples+segmentMargin))
	}
	return from, to
}

// load starts on a packet, and measures its paths by their known symbols.
func (s *solver) load(input *dsp.Backlog, h header, arrivals ...*arrival) {
	from, to := span(h, arrivals...)
	samples := input.At(from, int(to-from))
	s.from, s.scale = from, float32(1/math.Sqrt(float64(dsp.Energy(samples))/float64(len(samples))+silence))
	s.segment, s.residual = dsp.Resize(s.segment, len(samples)), dsp.Resize(s.residual, len(samples))
	dsp.Affine(s.segment, samples, s.scale, 0)
	if s.code == nil || s.code.header != h {
		s.code = newCode(h)
	}
	n, sent := h.symbols(), len(s.code.source)
	s.ratios, s.priors, s.advised, s.noise = dsp.Resize(s.ratios, sent), dsp.Resize(s.priors, sent), false, 0.5
	s.mean, s.energy, s.padded = dsp.Resize(s.mean, n), dsp.Resize(s.energy, n), dsp.Resize(s.padded, n+2*symbolPad)
	s.looks = dsp.Resize(s.looks, h.frames()*alamouti.Data)
	s.paths = s.storage[:len(arrivals)]
	for i, a := range arrivals {
		s.paths[i].reset(a, h, from, len(samples), s.scale)
	}
	for i := range s.paths {
		p := &s.paths[i]
		for k, symbol := range p.known {
			s.energy[k] = dsp.Norm(symbol)
		}
		for span := 0; span < n; {
			span = min(max(3*span, firstSpan), n)
			s.listen(i, span)
			s.estimate(p, p.known[:span], s.energy)
		}
	}
}

// other returns the path that is not path i, or nil.
func (s *solver) other(i int) *path {
	if len(s.paths) == 1 {
		return nil
	}
	return &s.paths[1-i]
}

// listen filters the first n symbols of a path, less the other's echo, and says how
// noisy each is.
func (s *solver) listen(i, n int) {
	p, other := &s.paths[i], s.other(i)
	copy(s.residual, s.segment)
	if other != nil {
		dsp.AddScaled(s.residual, other.echo, -1)
	}
	p.filter(s.residual, n)
	for k := range p.variance {
		p.variance[k] = s.noise
	}
	if other == nil {
		return
	}
	// Symbol k lies between two of the other's.
	shift := (p.position(0) - other.position(0)) / symbolSamples
	whole := math.Floor(shift)
	later := float32(shift - whole)
	for k := range p.variance {
		if j := k + int(whole); j >= 0 && j+1 < len(other.unknown) {
			p.variance[k] += other.unknown[j] + later*(other.unknown[j+1]-other.unknown[j])
		}
	}
}

func (s *solver) prior(i int) []float32 {
	if !s.advised {
		return nil
	}
	return s.priors[i*s.code.modulation.Bits():]
}

func (s *solver) look(i int) qam.Look {
	if len(s.paths) == 1 {
		return s.paths[0].looks[i]
	}
	return s.paths[0].looks[i].Merge(s.paths[1].looks[i])
}

// sweep updates each path in turn. With remeasure it first measures the channel
// again, by the data too.
func (s *solver) sweep(remeasure bool) {
	for i := range s.paths {
		p := &s.paths[i]
		s.listen(i, len(p.known))
		if remeasure {
			s.believe(p, s.mean, s.energy, s.look)
			for k, mean := range s.mean {
				s.energy[k] += dsp.Norm(mean)
			}
			s.estimate(p, s.mean, s.energy)
		}
		s.measureNoise(p)
		for d := range p.looks {
			k := p.slot(d)
			power := dsp.Norm(p.gain[k]) + silence
			value := dsp.Scaled(dsp.TimesConj(p.received[k], p.gain[k]), 1/power)
			p.looks[d] = qam.Look{Value: p.role.Twist(d%alamouti.Data, value), Weight: power / p.variance[k]}
		}
		// A path's own looks stay out of its echo, or the other would hear itself back.
		if other := s.other(i); other != nil {
			s.drawEcho(other, func(d int) qam.Look { return p.looks[d] })
		}
	}
}

// believe writes the mean and variance of each symbol that a path sent.
func (s *solver) believe(p *path, mean []complex64, variance []float32, look func(i int) qam.Look) {
	copy(mean, p.known)
	clear(variance)
	for d := range p.looks {
		belief, k := s.code.modulation.Believe(look(d), s.prior(d)), p.slot(d)
		mean[k], variance[k] = p.role.Twist(d%alamouti.Data, belief.Mean), belief.Variance
	}
}

func (s *solver) drawEcho(p *path, look func(i int) qam.Look) {
	clear(s.padded)
	s.believe(p, s.padded[symbolPad:], p.unknown, look)
	for k, gain := range p.gain {
		p.unknown[k] *= dsp.Norm(gain)
	}
	p.draw(s.padded)
}

// measureNoise updates the noise from what is left of a path's known symbols, and
// then the path's variances.
func (s *solver) measureNoise(p *path) {
	p.noiseSum, p.noiseWeight = 0, 0
	for k, symbol := range p.known {
		if symbol != 0 {
			weight := 1 / float64(p.variance[k]*p.variance[k])
			p.noiseSum += weight * float64(dsp.Norm(p.received[k]-dsp.Times(p.gain[k], symbol))-p.variance[k]+s.noise)
			p.noiseWeight += weight
		}
	}
	var sum, weight float64
	for i := range s.paths {
		sum, weight = sum+s.paths[i].noiseSum, weight+s.paths[i].noiseWeight
	}
	// Under strong interference the measure is rough, so it may fall only so fast.
	noise := max(float32(sum/weight), leastNoise)
	if len(s.paths) > 1 {
		noise = max(noise, s.noise/4)
	}
	for at := 0; at < len(p.variance); at += burstSymbols {
		variances := p.variance[at:][:burstSymbols]
		expected := dsp.Energy(p.gain[at:][:burstSymbols]) / burstSymbols
		for k := range variances {
			variances[k] = max(variances[k]-s.noise, 0) + noise
			expected += variances[k] / burstSymbols
		}
		if heard := dsp.Energy(p.received[at:][:burstSymbols]) / burstSymbols; heard > burstExcess*expected {
			for k := range variances {
				variances[k] += heard - expected
			}
		}
	}
	s.noise = noise
}

// demap merges the paths' looks, and takes the bits' ratios from them.
func (s *solver) demap() {
	for i := range s.looks {
		s.looks[i] = s.look(i)
		s.code.modulation.Ratios(s.ratios[i*s.code.modulation.Bits():], s.looks[i], s.prior(i))
	}
}

// solve returns the payload of the loaded packet, if it can.
func (s *solver) solve() ([]byte, bool) {
	// Denser constellations need more sweeps to part two roles.
	sweeps := 1 + (len(s.paths)-1)*(s.code.modulation.Bits()+1)/2
	s.sweep(false)
	doubt := float32(1)
	for round := 1; ; round++ {
		for range sweeps {
			s.sweep(true)
		}
		s.demap()
		if payload, ok := s.code.decode(s.ratios); ok || round == maxRounds {
			return payload, ok
		}
		before := doubt
		if doubt = s.code.advise(s.priors, s.ratios); doubt > leastProgress*before || doubt > hopeless {
			return nil, false
		}
		s.advised = true
	}
}

// hopeless is the doubt at which the code has next to nothing to say.
const hopeless = 0.4

// agreement is how well a path's looks match the data that were sent: about 1 if it
// carried them, and 0 if it carried others.
func (p *path) agreement(data []complex64) float32 {
	var match, total float32
	for i, l := range p.looks {
		match, total = match+l.Weight*real(dsp.TimesConj(l.Value, data[i])), total+l.Weight*dsp.Norm(data[i])
	}
	return match / (total + silence)
}
