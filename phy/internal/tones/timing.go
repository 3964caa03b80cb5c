package tones

import (
	"math"

	"github.com/skua-sdr/skua/internal/dsp"
)

// Timing says how late the symbols of a burst are, in symbols.
type Timing struct {
	Late    float64 // in the middle of the burst, within ±0.5
	Stretch float64 // how much later each symbol is than the one before

	// Strength is about 1 if the marks are random, and their count if they all agree.
	Strength float64
}

// FitTiming fits a line to timing marks, one for each run of so many symbols. A
// mark's phase is minus the lateness in turns, and its size is its weight. The
// marks are rescaled.
//
// Stretch is sought up to maxStretch. It is drawn towards 0 as one of standard
// deviation usualStretch would be, unless the marks leave no doubt.
func FitTiming(marks, scratch []complex64, symbolsEach int, usualStretch, maxStretch float64) Timing {
	const (
		resolution = 1.0 / 24 // symbols of stretch over the whole burst
		doubt      = 6        // log-likelihood that makes an unusual stretch credible
	)
	scratch = scratch[:len(marks)]
	dsp.Affine(marks, marks, 1/max(dsp.Peak(marks), 1e-30), 0) // so that their squares fit in float32
	each, middle := float64(symbolsEach), float64(len(marks)-1)/2
	step := resolution / (each * float64(len(marks)))
	sumAt := func(stretch float64) complex64 {
		dsp.Rotate(scratch, marks, -stretch*each*middle, stretch*each)
		return dsp.Sum(scratch)
	}
	// The marks' scatter about their mean turns the size of a sum into a likelihood.
	var peak float32
	steps := int(maxStretch / step)
	for i := -steps; i <= steps; i++ {
		peak = max(peak, dsp.Norm(sumAt(float64(i)*step)))
	}
	energy := dsp.Energy(marks)
	scatter := float64(max(energy-peak/float32(len(marks)), energy/1000, math.SmallestNonzeroFloat32))
	score := func(stretch float64) float64 {
		unusual := stretch / usualStretch
		return float64(dsp.Norm(sumAt(stretch)))/scatter - min(unusual*unusual/2, doubt)
	}
	best, highest := 0.0, score(0)
	for i := -steps; i <= steps; i++ {
		if s := score(float64(i) * step); s > highest {
			best, highest = float64(i)*step, s
		}
	}
	fine := min(step, usualStretch) / 4
	for _, direction := range [...]float64{-fine, fine} {
		for s := score(best + direction); s > highest && math.Abs(best) < maxStretch; s = score(best + direction) {
			best, highest = best+direction, s
		}
	}
	best += fine * dsp.Vertex(score(best-fine), highest, score(best+fine))
	sum := sumAt(best)
	return Timing{Late: -dsp.Turns(sum), Stretch: best, Strength: float64(dsp.Norm(sum) / max(energy, 1))}
}
