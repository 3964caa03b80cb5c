package dsp

import "math"

// The compiler widens a complex64 product to float64. These stay in float32, and
// are inlined.

// Times returns a·b.
func Times(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

// TimesConj returns a·conj(b).
func TimesConj(a, b complex64) complex64 {
	return complex(real(a)*real(b)+imag(a)*imag(b), imag(a)*real(b)-real(a)*imag(b))
}

// Scaled returns gain·a.
func Scaled(a complex64, gain float32) complex64 {
	return complex(real(a)*gain, imag(a)*gain)
}

// Conj returns the conjugate of a.
func Conj(a complex64) complex64 { return complex(real(a), -imag(a)) }

// Norm returns |a|².
func Norm(a complex64) float32 { return real(a)*real(a) + imag(a)*imag(a) }

// Abs returns |a|.
func Abs(a complex64) float32 { return float32(math.Sqrt(float64(Norm(a)))) }

// Phasor returns exp(2πj·turns).
func Phasor(turns float64) complex64 { return complex64(phasor128(turns)) }

func phasor128(turns float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * (turns - math.Floor(turns)))
	return complex(cos, sin)
}

// Turns returns the phase of a, from -0.5 to 0.5.
func Turns(a complex64) float64 {
	return math.Atan2(float64(imag(a)), float64(real(a))) / (2 * math.Pi)
}

// ExpNegative returns e^x for x ≤ 0, to 2 parts in 10,000, and 0 below -40: enough
// to turn log-likelihoods into probabilities.
func ExpNegative(x float32) float32 {
	if !(x > -40) {
		return 0
	}
	t := x*math.Log2E + 127
	whole := uint32(t)
	f := t - float32(whole)
	return math.Float32frombits(whole<<23) * (1 + f*(0.695502+f*(0.226270+f*0.078024)))
}

// Decibels returns a power ratio in dB, kept finite.
func Decibels(ratio float64) float64 {
	const limit = 1e10
	if !(ratio > 1/limit) {
		ratio = 1 / limit
	}
	return 10 * math.Log10(min(ratio, limit))
}

// Vertex returns where the parabola through three equally spaced values peaks,
// in spacings from the middle one and within ±0.5.
func Vertex(left, middle, right float64) float64 {
	curve := left - 2*middle + right
	if !(curve < 0) {
		return 0
	}
	return max(-0.5, min(0.5, (left-right)/(2*curve)))
}
