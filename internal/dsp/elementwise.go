package dsp

// Mul sets dst[i] = a[i]·b[i].
func Mul(dst, a, b []complex64) {
	n := mulVector(dst, a[:len(dst)], b[:len(dst)])
	mulGo(dst[n:], a[n:], b[n:])
}

func mulGo(dst, a, b []complex64) {
	for i := range dst {
		dst[i] = Times(a[i], b[i])
	}
}

// MulConj sets dst[i] = a[i]·conj(b[i]).
func MulConj(dst, a, b []complex64) {
	n := mulConjVector(dst, a[:len(dst)], b[:len(dst)])
	mulConjGo(dst[n:], a[n:], b[n:])
}

func mulConjGo(dst, a, b []complex64) {
	for i := range dst {
		dst[i] = TimesConj(a[i], b[i])
	}
}

// Affine sets dst[i] = gain·src[i] + offset.
func Affine(dst, src []complex64, gain float32, offset complex64) {
	n := affineVector(dst, src[:len(dst)], gain, offset)
	affineGo(dst[n:], src[n:], gain, offset)
}

func affineGo(dst, src []complex64, gain float32, offset complex64) {
	for i := range dst {
		dst[i] = Scaled(src[i], gain) + offset
	}
}

// AddScaled adds gain·src[i] to dst[i].
func AddScaled(dst, src []complex64, gain complex64) {
	n := addScaledVector(dst, src[:len(dst)], gain)
	addScaledGo(dst[n:], src[n:], gain)
}

func addScaledGo(dst, src []complex64, gain complex64) {
	for i := range dst {
		dst[i] += Times(src[i], gain)
	}
}

// Split deals the samples of src alternately to even and odd.
func Split(even, odd, src []complex64) {
	n := splitVector(even, odd[:len(even)], src[:2*len(even)])
	splitGo(even[n:], odd[n:], src[2*n:])
}

func splitGo(even, odd, src []complex64) {
	for i := range even {
		even[i], odd[i] = src[2*i], src[2*i+1]
	}
}

// Merge undoes Split.
func Merge(dst, even, odd []complex64) {
	odd = odd[:len(even)]
	for i, e := range even {
		pair := (*[2]complex64)(dst[2*i:])
		pair[0], pair[1] = e, odd[i]
	}
}

// Power sets dst[i] = |src[i]|².
func Power(dst []float32, src []complex64) {
	n := powerVector(dst, src[:len(dst)])
	powerGo(dst[n:], src[n:])
}

func powerGo(dst []float32, src []complex64) {
	for i := range dst {
		dst[i] = Norm(src[i])
	}
}

// SlidePower moves a running sum of power spectra on by one: gain·|src[i]|²
// replaces oldest[i], there and in sum[i]. It returns the largest sum, or 0.
func SlidePower(sum, oldest []float32, src []complex64, gain float32) float32 {
	n, peak := slidePowerVector(sum, oldest[:len(sum)], src[:len(sum)], gain)
	return max(peak, slidePowerGo(sum[n:], oldest[n:], src[n:], gain))
}

func slidePowerGo(sum, oldest []float32, src []complex64, gain float32) (peak float32) {
	for i := range sum {
		p := gain * Norm(src[i])
		sum[i] += p - oldest[i]
		oldest[i] = p
		if sum[i] > peak {
			peak = sum[i]
		}
	}
	return peak
}
