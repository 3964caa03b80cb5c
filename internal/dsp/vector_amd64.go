//go:build !purego

package dsp

import "golang.org/x/sys/cpu"

// Each function here hands the assembly as much of a call as it can take, and
// reports how much that was. The callers have checked the lengths.

var useAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// Kernels names the instruction set in use.
func Kernels() string {
	if useAVX2 {
		return "AVX2+FMA"
	}
	return "plain Go"
}

// bulk is the part of n elements that an assembly loop of the given stride takes.
func bulk(n, stride int) int {
	if !useAVX2 {
		return 0
	}
	return n &^ (stride - 1)
}

//go:noescape
func fromU8AVX2(dst *float32, src *byte, n int)

func fromU8Vector(dst []float32, src []byte) (n int) {
	if n = bulk(len(dst), 8); n > 0 {
		fromU8AVX2(&dst[0], &src[0], n)
	}
	return n
}

//go:noescape
func fromS8AVX2(dst *float32, src *byte, n int)

func fromS8Vector(dst []float32, src []byte) (n int) {
	if n = bulk(len(dst), 8); n > 0 {
		fromS8AVX2(&dst[0], &src[0], n)
	}
	return n
}

//go:noescape
func fromS16AVX2(dst *float32, src *byte, n int)

func fromS16Vector(dst []float32, src []byte) (n int) {
	if n = bulk(len(dst), 8); n > 0 {
		fromS16AVX2(&dst[0], &src[0], n)
	}
	return n
}

//go:noescape
func to8AVX2(dst *byte, src *float32, n int, bias float32, flip byte)

func to8Vector(dst []byte, src []float32, bias float32, flip byte) (n int) {
	if n = bulk(len(src), 16); n > 0 {
		to8AVX2(&dst[0], &src[0], n, bias, flip)
	}
	return n
}

//go:noescape
func mulAVX2(dst, a, b *complex64, n int)

func mulVector(dst, a, b []complex64) (n int) {
	if n = bulk(len(dst), 4); n > 0 {
		mulAVX2(&dst[0], &a[0], &b[0], n)
	}
	return n
}

//go:noescape
func mulConjAVX2(dst, a, b *complex64, n int)

func mulConjVector(dst, a, b []complex64) (n int) {
	if n = bulk(len(dst), 4); n > 0 {
		mulConjAVX2(&dst[0], &a[0], &b[0], n)
	}
	return n
}

//go:noescape
func affineAVX2(dst, src *complex64, n int, gain float32, offset *complex64)

func affineVector(dst, src []complex64, gain float32, offset complex64) (n int) {
	if n = bulk(len(dst), 4); n > 0 {
		affineAVX2(&dst[0], &src[0], n, gain, &offset)
	}
	return n
}

//go:noescape
func addScaledAVX2(dst, src *complex64, n int, gain complex64)

func addScaledVector(dst, src []complex64, gain complex64) (n int) {
	if n = bulk(len(dst), 4); n > 0 {
		addScaledAVX2(&dst[0], &src[0], n, gain)
	}
	return n
}

//go:noescape
func splitAVX2(even, odd, src *complex64, n int)

func splitVector(even, odd, src []complex64) (n int) {
	if n = bulk(len(even), 4); n > 0 {
		splitAVX2(&even[0], &odd[0], &src[0], n)
	}
	return n
}

//go:noescape
func powerAVX2(dst *float32, src *complex64, n int)

func powerVector(dst []float32, src []complex64) (n int) {
	if n = bulk(len(dst), 8); n > 0 {
		powerAVX2(&dst[0], &src[0], n)
	}
	return n
}

//go:noescape
func slidePowerAVX2(sum, oldest *float32, src *complex64, n int, gain float32) float32

func slidePowerVector(sum, oldest []float32, src []complex64, gain float32) (n int, peak float32) {
	if n = bulk(len(sum), 8); n > 0 {
		peak = slidePowerAVX2(&sum[0], &oldest[0], &src[0], n, gain)
	}
	return n, peak
}

//go:noescape
func dotAVX2(a, b *complex64, n int) complex64

func dotVector(a, b []complex64) (n int, sum complex64) {
	if n = bulk(len(a), 8); n > 0 {
		sum = dotAVX2(&a[0], &b[0], n)
	}
	return n, sum
}

//go:noescape
func sumAVX2(x *complex64, n int) complex64

func sumVector(x []complex64) (n int, sum complex64) {
	if n = bulk(len(x), 8); n > 0 {
		sum = sumAVX2(&x[0], n)
	}
	return n, sum
}

//go:noescape
func peakAVX2(x *complex64, n int) float32

func peakVector(x []complex64) (n int, peak float32) {
	if n = bulk(len(x), 8); n > 0 {
		peak = peakAVX2(&x[0], n)
	}
	return n, peak
}

//go:noescape
func groupDotAVX2(dst, a, b *complex64, n int)

func groupDotVector(dst, a, b []complex64) (n int) {
	if n = bulk(len(dst), 2); n > 0 {
		groupDotAVX2(&dst[0], &a[0], &b[0], n)
	}
	return n
}

//go:noescape
func groupEnergyAVX2(dst *float32, src *complex64, n int)

func groupEnergyVector(dst []float32, src []complex64) (n int) {
	if n = bulk(len(dst), 4); n > 0 {
		groupEnergyAVX2(&dst[0], &src[0], n)
	}
	return n
}

//go:noescape
func rotateAVX2(dst, src *complex64, n int, lanes *[rotateLanes]complex64, leap complex64)

func rotateVector(dst, src []complex64, lanes *[rotateLanes]complex64, leap complex64) (n int) {
	if n = bulk(len(dst), rotateLanes); n > 0 {
		rotateAVX2(&dst[0], &src[0], n, lanes, leap)
	}
	return n
}

//go:noescape
func firAVX2(dst, src *complex64, n int, taps *float32, width int)

func firVector(dst, src []complex64, taps []float32) (n int) {
	if n = bulk(len(dst), 4); n > 0 {
		firAVX2(&dst[0], &src[0], n, &taps[0], len(taps))
	}
	return n
}

//go:noescape
func interpolateAVX2(dst, src *complex64, n int, taps *float32, width int, shift uint, position, step uint64)

func interpolateVector(dst, src []complex64, p *Polyphase, position, step uint64) bool {
	if useAVX2 {
		interpolateAVX2(&dst[0], &src[0], len(dst), &p.taps[0], p.width, p.shift, position, step)
	}
	return useAVX2
}

//go:noescape
func walshHadamardAVX2(x *complex64, n int)

func walshHadamardVector(x []complex64) bool {
	if bulk(len(x), 16) == 0 {
		return false
	}
	walshHadamardAVX2(&x[0], len(x))
	return true
}

//go:noescape
func radix4FirstAVX2(dst, src, twiddles *complex64, quarter int, turn float32)

//go:noescape
func radix4AVX2(dst, src, twiddles *complex64, butterflies, stride int, turn float32)

//go:noescape
func radix4LastAVX2(dst, src *complex64, quarter int, turn float32)

func radix4Vector(dst, src, twiddles []complex64, stride int, turn float32) bool {
	switch quarter := len(dst) / 4; {
	case bulk(quarter, 4) == 0:
		return false
	case stride == 1:
		radix4FirstAVX2(&dst[0], &src[0], &twiddles[0], quarter, turn)
	case stride == quarter:
		radix4LastAVX2(&dst[0], &src[0], quarter, turn)
	default:
		radix4AVX2(&dst[0], &src[0], &twiddles[0], len(twiddles)/3, stride, turn)
	}
	return true
}

//go:noescape
func radix2AVX2(dst, src *complex64, half int)

func radix2Vector(dst, src []complex64) bool {
	if bulk(len(dst), 8) == 0 {
		return false
	}
	radix2AVX2(&dst[0], &src[0], len(dst)/2)
	return true
}

//go:noescape
func softmaxAVX2(dst, src *float32, n int, gain float32)

func softmaxVector(dst, src []float32, gain float32) bool {
	whole := len(dst) > 0 && bulk(len(dst), 8) == len(dst)
	if whole {
		softmaxAVX2(&dst[0], &src[0], len(dst), gain)
	}
	return whole
}

//go:noescape
func weighAVX2(dst, src *complex64, weights *float32, n int)

func weighVector(dst, src []complex64, weights []float32) (n int) {
	if n = bulk(len(dst), 4); n > 0 {
		weighAVX2(&dst[0], &src[0], &weights[0], n)
	}
	return n
}
