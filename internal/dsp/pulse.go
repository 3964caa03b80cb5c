package dsp

import "math"

// Sinc returns sin(πx)/(πx).
func Sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

// Kaiser returns the Kaiser window at x, which spans -1 to 1. It is a function
// of continuous time, as polyphase filters need.
func Kaiser(x, beta float64) float64 {
	if math.Abs(x) >= 1 {
		return 0
	}
	return besselI0(beta*math.Sqrt(1-x*x)) / besselI0(beta)
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-10*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

// RootRaisedCosine returns the pulse of unit energy at t, in symbols from its
// centre.
func RootRaisedCosine(t, rolloff float64) float64 {
	x := 4 * rolloff * t
	switch {
	case math.Abs(t) < 1e-9:
		return 1 - rolloff + 4*rolloff/math.Pi
	case math.Abs(x*x-1) < 1e-7:
		sin, cos := math.Sincos(math.Pi / (4 * rolloff))
		return rolloff / math.Sqrt2 * ((1+2/math.Pi)*sin + (1-2/math.Pi)*cos)
	}
	return (math.Sin(math.Pi*t*(1-rolloff)) + x*math.Cos(math.Pi*t*(1+rolloff))) / (math.Pi * t * (1 - x*x))
}

// PulsePeak is the most that pulses of unit weight, a symbol apart, can add up to.
// The pulse ends reach symbols from its centre.
func PulsePeak(pulse func(t float64) float64, reach int) (peak float64) {
	for fraction := 0.0; fraction < 1; fraction += 1.0 / 16 {
		var sum float64
		for k := -reach; k <= reach; k++ {
			sum += math.Abs(pulse(float64(k) + fraction))
		}
		peak = max(peak, sum)
	}
	return 1.001 * peak // for rounding
}
