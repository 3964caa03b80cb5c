//go:build !purego

package dsp

// Every CPU that Go runs on as arm64 has NEON.
const (
	vectorName = "NEON"
	useVectors = true
)
