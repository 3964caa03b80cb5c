package iqfile

import (
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/skua-sdr/skua/internal/dsp"
)

// format is how one sample is stored. The zero value means unknown.
type format struct {
	kind      byte // unsigned, signed or float
	bits      int  // of I, and of Q
	real      bool // there is no Q
	bigEndian bool
}

const (
	unsigned = 'u'
	signed   = 's'
	float    = 'f'
)

var (
	cu8  = format{kind: unsigned, bits: 8}
	cs8  = format{kind: signed, bits: 8}
	cs16 = format{kind: signed, bits: 16}
	cf32 = format{kind: float, bits: 32}
	s16  = format{kind: signed, bits: 16, real: true}
)

const formatList = "cu8, cs8, cs16, cf32, or s16 for real audio"

var formatPattern = regexp.MustCompile(`^([cr]?)([usif])(8|16|24|32|64)(_le|_be)?$`)

// parseFormat reads Skua's spelling (cs16) and SigMF's (ci16_le).
func parseFormat(name string) (format, error) {
	m := formatPattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(name)))
	if m != nil {
		f := format{kind: m[2][0], real: m[1] != "c"}
		f.bits, _ = strconv.Atoi(m[3]) // the pattern admits only numbers
		f.bigEndian = m[4] == "_be" && f.bits > 8
		if f.kind == 'i' {
			f.kind = signed
		}
		if f.valid() {
			return f, nil
		}
	}
	return format{}, optionErrorf("unknown sample format %.40q: use %s", name, formatList)
}

func (f format) valid() bool {
	if f.kind == float {
		return f.bits == 32 || f.bits == 64
	}
	return f.bits == 8 || f.bits == 16 || f.bits == 24 || f.bits == 32
}

func (f format) known() bool { return f.bits != 0 }

func (f format) String() string {
	name := fmt.Sprintf("%c%d", f.kind, f.bits)
	if !f.real {
		name = "c" + name
	}
	if f.bigEndian {
		name += "_be"
	}
	return name
}

// size is the number of bytes in one sample.
func (f format) size() int {
	if f.real {
		return f.bits / 8
	}
	return f.bits / 4
}

// decode converts len(dst) samples from src.
func (f format) decode(dst []complex64, src []byte) {
	src = src[:len(dst)*f.size()]
	switch f {
	case cu8:
		dsp.FromU8(dst, src)
	case cs8:
		dsp.FromS8(dst, src)
	case cs16:
		dsp.FromS16(dst, src)
	case cf32:
		for i := range dst {
			pair := binary.LittleEndian.Uint64(src[8*i:])
			dst[i] = complex(math.Float32frombits(uint32(pair)), math.Float32frombits(uint32(pair>>32)))
		}
	default:
		f.decodeAny(dst, src)
	}
}

func (f format) decodeAny(dst []complex64, src []byte) {
	width, size := f.bits/8, f.size()
	for i := range dst {
		sample := src[i*size:]
		var q float32
		if !f.real {
			q = f.value(sample[width:size])
		}
		dst[i] = complex(f.value(sample[:width]), q)
	}
}

// value converts the bytes of I or of Q.
func (f format) value(b []byte) float32 {
	var word uint64 // aligned to the top, so that the sign is bit 63 at any width
	for i := range b {
		if f.bigEndian {
			i = len(b) - 1 - i
		}
		word = word>>8 | uint64(b[i])<<56
	}
	switch {
	case f.kind == signed:
		return float32(int64(word)) / (1 << 63)
	case f.kind == unsigned:
		return float32(int64(word^1<<63)) / (1 << 63)
	case f.bits == 32:
		return math.Float32frombits(uint32(word >> 32))
	default:
		return float32(math.Float64frombits(word))
	}
}

// writable says whether encode handles the format.
func (f format) writable() bool {
	return f == cu8 || f == cs8 || f == cs16 || f == cf32 || f == s16
}

// encode converts src into len(src) samples of dst.
func (f format) encode(dst []byte, src []complex64) {
	switch f {
	case cu8:
		dsp.ToU8(dst, src)
	case cs8:
		dsp.ToS8(dst, src)
	case cs16:
		dsp.ToS16(dst, src)
	case cf32:
		for i, x := range src {
			binary.LittleEndian.PutUint64(dst[8*i:], uint64(math.Float32bits(real(x)))|uint64(math.Float32bits(imag(x)))<<32)
		}
	case s16:
		for i, x := range src {
			code := min(max(math.Round(float64(real(x))*(1<<15)), math.MinInt16), math.MaxInt16)
			binary.LittleEndian.PutUint16(dst[2*i:], uint16(int16(code)))
		}
	}
}
