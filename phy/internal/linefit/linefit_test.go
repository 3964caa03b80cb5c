package linefit

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestErrorsAreAsLargeAsStated(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	const trials = 2000
	var valueScore, slopeScore float64
	for range trials {
		value, slope := 7+2*rng.NormFloat64(), 0.1*rng.NormFloat64()
		line := New(5, 7, 2, 0.1)
		for k := range 20 {
			line.Add(float64(k), value+slope*float64(k-5)+3*rng.NormFloat64(), 1.0/9)
		}
		valueScore += math.Pow((line.At(30)-value-25*slope)/line.Sigma(30), 2) / trials
		slopeScore += math.Pow((line.Slope()-slope)/line.SlopeSigma(), 2) / trials
	}
	if math.Abs(valueScore-1) > 0.1 || math.Abs(slopeScore-1) > 0.1 {
		t.Errorf("squared errors are %.2f and %.2f times the stated variances", valueScore, slopeScore)
	}
}
