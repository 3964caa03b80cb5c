package channel

import (
	"math"
	"slices"

	"github.com/skua-sdr/skua/internal/dsp"
)

// carrier applies gain, phase, offset and drift. It works in spans, over each
// of which the frequency is taken as constant.
type carrier struct {
	level            []complex64 // a span of the gain alone
	phase, frequency float64     // cycles and cycles a sample, at time 0
	drift            float64     // cycles a sample²
	time             float64     // of the next span's first sample
	span             []complex64
	used             int
}

func newCarrier(m Impairments, rate float64) carrier {
	const (
		longestSpan = 1024
		phaseError  = 1e-4 // cycles
	)
	drift := m.Drift / (rate * rate)
	length := int(min(max(math.Sqrt(8*phaseError/math.Abs(drift)), 1), longestSpan))
	return carrier{
		level: slices.Repeat([]complex64{complex(float32(math.Sqrt(fromDecibels(m.Gain))), 0)}, length),
		phase: m.Phase / (2 * math.Pi), frequency: m.Offset / rate, drift: drift,
		time: -m.Delay, span: make([]complex64, length), used: length,
	}
}

func (c *carrier) apply(samples []complex64) {
	for len(samples) > 0 {
		if c.used == len(c.span) {
			c.nextSpan()
		}
		phasors := c.span[c.used:]
		run := samples[:min(len(samples), len(phasors))]
		for n, x := range run {
			run[n] = dsp.Times(x, phasors[n])
		}
		samples, c.used = samples[len(run):], c.used+len(run)
	}
}

func (c *carrier) nextSpan() {
	length := float64(len(c.span))
	dsp.Rotate(c.span, c.level, c.phase+c.time*(c.frequency+c.time*c.drift/2), c.frequency+c.drift*(c.time+length/2))
	c.time, c.used = c.time+length, 0
}
