package rtl

import "math"

// An R82xx tuner misses most frequencies, by up to 1 ppm, and neither librtlsdr
// nor rtl_tcp says by how much. The miss would pass for the crystal's error, so
// this file finds the frequencies that are not missed. Asking for one of those,
// instead of allowing for a miss, stays right if the tuner is of another kind.
const (
	// The oscillator is twice the crystal times a number with 16 fractional bits,
	// divided by a power of two that keeps it within its octave.
	pllReference = 2 * Crystal
	pllSteps     = 1 << 16
	vcoLowest    = 1770e6
	maxDivider   = 64

	// The RTL2832U's mixer then removes the IF, in steps of so many Hz.
	mixerStep = Crystal / (1 << 22)
)

// nearestExact returns a frequency that an R82xx hits to within 1 Hz under every
// release of librtlsdr. It is within 4 ppm of freq, or freq itself if there is
// none.
func nearestExact(freq, rate float64) float64 {
	const reach = 8 // steps each way
	intermediate := intermediateFreq(rate)
	removed := math.Floor(intermediate/mixerStep) * mixerStep
	divider := math.Exp2(max(1, math.Ceil(math.Log2(vcoLowest/(freq+intermediate)))))
	if divider > maxDivider {
		return freq
	}
	step := pllReference / pllSteps / divider
	nearest := math.Round((freq + removed) / step)
	for distance := range reach + 1 {
		for _, steps := range []float64{nearest - float64(distance), nearest + float64(distance)} {
			ask := math.Round(steps*step - removed)
			vco := (ask + intermediate) * divider
			// Release 2.0 rounds to the nearest step.
			if math.Round(vco/pllReference*pllSteps) == steps && stepsBeforeRelease2(vco) == steps {
				return ask
			}
		}
	}
	return freq
}

// stepsBeforeRelease2 is the PLL's setting under librtlsdr 0.6, which picks the
// fractional bits greedily in whole kHz, and never the last.
func stepsBeforeRelease2(vco float64) float64 {
	steps := math.Floor(vco/pllReference) * pllSteps
	left := math.Floor(math.Mod(vco, pllReference) / 1e3)
	for bit := pllSteps / 2.0; bit >= 2; bit /= 2 {
		if worth := math.Floor(pllReference / 1e3 * bit / pllSteps); left > worth {
			steps, left = steps+bit, left-worth
		}
	}
	return steps
}

// intermediateFreq is the middle of the IF filter that librtlsdr picks for a rate.
func intermediateFreq(rate float64) float64 {
	const widestLowPass = 1700e3
	top, width := 2300e3, 0.0
	// Two high-pass stages can be left out, to widen it.
	switch {
	case rate > widestLowPass+730e3:
		return 3570e3
	case rate > widestLowPass+350e3:
		width = 730e3
	case rate > widestLowPass:
		width = 350e3
	}
	for _, lowPass := range []float64{350e3, 450e3, 550e3, 700e3, 900e3, 1200e3, 1450e3, 1550e3, 1600e3} {
		if rate-width <= lowPass {
			return top + (width-lowPass)/2
		}
	}
	return top + (width-widestLowPass)/2
}
