// Package dsp holds Skua's hot loops.
//
// Each kernel has a plain Go twin, named with the suffix Go, which is its
// definition. With AVX2 and FMA, or on arm64, the bulk of a call runs in assembly and
// the twin finishes the tail. The two round differently in the last bits. The
// build tag purego, or GODEBUG=cpu.avx2=off, leaves only the twins.
//
// The destination comes first and sets the length, unless a kernel says
// otherwise; a source that is too short panics. An element-wise kernel may work
// in place. No kernel allocates.
package dsp

import "unsafe"

// Floats views samples as I, Q, I, Q, ...
func Floats(x []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(x))), 2*len(x))
}
