package dsp

import "slices"

// leastExponent keeps probabilities, and their squares, clear of slow denormals.
const leastExponent = -30

// Softmax turns log-likelihoods into probabilities: dst[i] is exp(gain·src[i]) over
// the sum of them all, but at least e^-30 of the largest. gain is not negative.
func Softmax(dst, src []float32, gain float32) {
	if !softmaxVector(dst, src[:len(dst)], gain) {
		softmaxGo(dst, src[:len(dst)], gain)
	}
}

func softmaxGo(dst, src []float32, gain float32) {
	if len(dst) == 0 {
		return
	}
	most := slices.Max(src)
	var total float32
	for i, v := range src {
		x := gain * (v - most)
		if !(x > leastExponent) {
			x = leastExponent
		}
		dst[i] = ExpNegative(x)
		total += dst[i]
	}
	for i := range dst {
		dst[i] /= total
	}
}

// Weigh sets dst[i] = weights[i]·src[i].
func Weigh(dst, src []complex64, weights []float32) {
	n := weighVector(dst, src[:len(dst)], weights[:len(dst)])
	weighGo(dst[n:], src[n:], weights[n:])
}

func weighGo(dst, src []complex64, weights []float32) {
	for i := range dst {
		dst[i] = Scaled(src[i], weights[i])
	}
}
