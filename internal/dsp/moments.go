package dsp

import "math"

// Moments sums what a stream's level, DC and IQ imbalance follow from. The zero
// value is empty.
type Moments struct {
	Count  float64
	sum    complex128
	energy float64
	square complex128
}

// Add takes in samples.
func (m *Moments) Add(x []complex64) {
	var squares [1024]complex64 // short enough to sum in float32
	for len(x) > 0 {
		part := x[:min(len(x), len(squares))]
		Mul(squares[:len(part)], part, part)
		m.Count += float64(len(part))
		m.sum += complex128(Sum(part))
		m.energy += float64(Energy(part))
		m.square += complex128(Sum(squares[:len(part)]))
		x = x[len(part):]
	}
}

// Mean is the DC.
func (m *Moments) Mean() complex128 { return m.sum / complex(max(m.Count, 1), 0) }

// Power is the mean of |x|², without DC.
func (m *Moments) Power() float64 {
	dc := m.Mean()
	return max(0, m.energy/max(m.Count, 1)-real(dc)*real(dc)-imag(dc)*imag(dc))
}

// Square is the mean of x², without DC. It is zero if I and Q are balanced.
func (m *Moments) Square() complex128 {
	return m.square/complex(max(m.Count, 1), 0) - m.Mean()*m.Mean()
}

// Image returns the k in x = s + k·conj(s), given the Square and Power of x, if s
// favours no phase. Then square/power = 2k/(1+|k|²).
func Image(square complex128, power float64) complex128 {
	if power <= 0 {
		return 0
	}
	rest := power*power - real(square)*real(square) - imag(square)*imag(square)
	return square / complex(power+math.Sqrt(max(0, rest)), 0)
}

// CountClipped counts the samples whose I or Q is at full scale: the last code of
// an 8-bit converter, or beyond.
func CountClipped(x []complex64) (n int) {
	const limit = 0.99
	if Peak(x) <= limit {
		return 0
	}
	for _, v := range x {
		if max(real(v), -real(v), imag(v), -imag(v)) > limit {
			n++
		}
	}
	return n
}
