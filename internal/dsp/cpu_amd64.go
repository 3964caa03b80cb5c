//go:build !purego

package dsp

import "golang.org/x/sys/cpu"

const vectorName = "AVX2+FMA"

var useVectors = cpu.X86.HasAVX2 && cpu.X86.HasFMA
