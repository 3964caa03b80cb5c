package dsp

import "math"

// SpectralPeak returns the strongest frequency within ±reach cycles a sample, and
// its magnitude, both interpolated between bins.
func SpectralPeak(spectrum []complex64, reach float64) (freq, magnitude float64) {
	n := len(spectrum)
	bins := int(math.Ceil(min(reach, 0.5) * float64(n)))
	best, most := 0, float32(0)
	for bin := -bins; bin <= bins; bin++ {
		if p := Norm(spectrum[bin&(n-1)]); p > most {
			best, most = bin, p
		}
	}
	at := func(bin int) float64 { return float64(Abs(spectrum[bin&(n-1)])) }
	left, middle, right := at(best-1), at(best), at(best+1)
	shift := Vertex(left, middle, right)
	return (float64(best) + shift) / float64(n), middle + shift*(right-left)/4
}
