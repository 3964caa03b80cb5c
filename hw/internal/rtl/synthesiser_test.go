package rtl

import (
	"math"
	"testing"
)

// Package rtlsdr tests against librtlsdr that these frequencies are hit.
func TestAnExactFrequencyIsAlwaysNear(t *testing.T) {
	for _, rate := range []float64{250e3, 1.024e6, 2.048e6, 2.4e6, 3.2e6} {
		for freq := 27e6; freq < 1766e6; freq = math.Round(freq * 1.0007) {
			hit := nearestExact(freq, rate)
			if math.Abs(hit-freq) > 4e-6*freq || nearestExact(hit+1, rate) != hit {
				t.Fatalf("at %.0f S/s, %.0f Hz gives %.0f", rate, freq, hit)
			}
		}
	}
}
