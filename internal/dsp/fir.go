package dsp

// FIR sets dst[i] to the sum of taps[k]·src[i+k], so it reads
// len(dst)+len(taps)-1 samples. dst may be the start of src.
func FIR(dst, src []complex64, taps []float32) {
	if len(dst) == 0 {
		return
	}
	_ = taps[0]
	n := firVector(dst, src[:len(dst)+len(taps)-1], taps)
	firGo(dst[n:], src[n:], taps)
}

func firGo(dst, src []complex64, taps []float32) {
	for i := range dst {
		var re, im float32
		window := src[i:][:len(taps)]
		for k, tap := range taps {
			re += tap * real(window[k])
			im += tap * imag(window[k])
		}
		dst[i] = complex(re, im)
	}
}
