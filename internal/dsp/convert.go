package dsp

import (
	"encoding/binary"
	"math"
)

// u8Zero is the code of 0 V in unsigned 8-bit samples.
const u8Zero = 127.5

// FromU8 converts unsigned 8-bit I, Q pairs.
func FromU8(dst []complex64, src []byte) {
	f := Floats(dst)
	n := fromU8Vector(f, src[:len(f)])
	fromU8Go(f[n:], src[n:])
}

func fromU8Go(dst []float32, src []byte) {
	for i := range dst {
		dst[i] = (float32(src[i]) - u8Zero) / 128
	}
}

// FromS8 converts signed 8-bit I, Q pairs.
func FromS8(dst []complex64, src []byte) {
	f := Floats(dst)
	n := fromS8Vector(f, src[:len(f)])
	fromS8Go(f[n:], src[n:])
}

func fromS8Go(dst []float32, src []byte) {
	for i := range dst {
		dst[i] = float32(int8(src[i])) / 128
	}
}

// FromS16 converts signed little-endian 16-bit I, Q pairs.
func FromS16(dst []complex64, src []byte) {
	f := Floats(dst)
	n := fromS16Vector(f, src[:2*len(f)])
	fromS16Go(f[n:], src[2*n:])
}

func fromS16Go(dst []float32, src []byte) {
	for i := range dst {
		dst[i] = float32(int16(binary.LittleEndian.Uint16(src[2*i:]))) / 32768
	}
}

// ToU8 undoes FromU8 for all of src, rounding and saturating.
func ToU8(dst []byte, src []complex64) { to8(dst, Floats(src), u8Zero-128, 0x80) }

// ToS8 undoes FromS8 for all of src, rounding and saturating.
func ToS8(dst []byte, src []complex64) { to8(dst, Floats(src), 0, 0) }

// to8 rounds to signed bytes; flipping the top bit then makes them unsigned.
func to8(dst []byte, src []float32, bias float32, flip byte) {
	n := to8Vector(dst[:len(src)], src, bias, flip)
	to8Go(dst[n:], src[n:], bias, flip)
}

func to8Go(dst []byte, src []float32, bias float32, flip byte) {
	for i, v := range src {
		dst[i] = byte(int8(round(v*128+bias, 128))) ^ flip
	}
}

// ToS16 undoes FromS16 for all of src, rounding and saturating.
func ToS16(dst []byte, src []complex64) {
	for i, v := range Floats(src) {
		binary.LittleEndian.PutUint16(dst[2*i:], uint16(round(v*32768, 32768)))
	}
}

// round returns the integer nearest v from -limit to limit-1.
func round(v, limit float32) int32 {
	return int32(math.RoundToEven(float64(max(-limit, min(limit-1, v)))))
}
