package fsk

import (
	"math/bits"
	"slices"

	"github.com/skua-sdr/skua/phy/fec/golay"
	"github.com/skua-sdr/skua/phy/fec/interleave"
	"github.com/skua-sdr/skua/phy/internal/framing"
)

// version seeds every sequence of the air format, so a receiver does not see
// bursts of another version.
const version = 1

const (
	pilots     = 128 // the even ones are the sync word, and the odd ones the header
	lengthBits = 10
)

// strides lists how far apart pilots can be. A burst uses the widest that fits.
var strides = [...]int{1, 2, 3, 4, 6, 9, 13, 19, 28, 41, 60, 88}

// Pilot j at a stride is its mask bit, plus the parity of those bits of the
// length less one that lengthTaps[j] picks.
var lengthTaps, pilotMasks = func() (taps [pilots]uint16, masks [len(strides)][pilots]byte) {
	source := framing.SplitMix(version)
	for j := range pilots {
		draw := source.Next()
		taps[j] = uint16(draw>>(64-lengthBits)) * uint16(j&1)
		for class := range masks {
			masks[class][j] = byte(draw >> class & 1)
		}
	}
	return taps, masks
}()

// A layout says where the bits of a burst go.
type layout struct {
	payloadBytes, words int
	class               int // index in strides
}

func layoutOf(payloadBytes int) layout {
	l := layout{payloadBytes: payloadBytes, words: (8*(payloadBytes+framing.CRCBytes) + golay.DataBits - 1) / golay.DataBits}
	for l.class+1 < len(strides) && pilots*strides[l.class+1] <= l.symbols() {
		l.class++
	}
	return l
}

func (l layout) bodyBits() int { return l.words * golay.Bits }
func (l layout) symbols() int  { return l.bodyBits() + pilots }

// pilotAt returns the value of symbol k, if that is a pilot.
func (l layout) pilotAt(k int) (bit byte, ok bool) {
	j := k / strides[l.class]
	if k%strides[l.class] != 0 || j >= pilots {
		return 0, false
	}
	return pilotMasks[l.class][j] ^ byte(bits.OnesCount16(uint16(l.payloadBytes-1)&lengthTaps[j])&1), true
}

// eachBodySymbol calls visit for every symbol k that is not a pilot. That carries
// one bit of the codewords laid end to end, plus a scrambling bit.
func (l layout) eachBodySymbol(visit func(k, bit int, scramble byte)) {
	source, k := framing.SplitMix(version<<32), 0
	for _, bit := range interleave.New(slices.Repeat([]int{golay.Bits}, l.words)...) {
		for _, pilot := l.pilotAt(k); pilot; _, pilot = l.pilotAt(k) {
			k++
		}
		visit(k, bit, byte(source.Next()>>63))
		k++
	}
}

// Three nibbles make a word.
const nibbleBits = 4

// encode returns the tone of each symbol of a burst.
func encode(payload []byte) []byte {
	l := layoutOf(len(payload))
	nibbles := append(framing.Regroup(framing.Seal(payload), 8, nibbleBits), 0, 0)
	symbols := make([]byte, l.symbols())
	for k := range symbols {
		symbols[k], _ = l.pilotAt(k)
	}
	l.eachBodySymbol(func(k, bit int, scramble byte) {
		n := nibbles[bit/golay.Bits*3:]
		symbols[k] = golay.Encode(uint16(n[0])<<8|uint16(n[1])<<4|uint16(n[2])).Bit(bit%golay.Bits) ^ scramble
	})
	return symbols
}

// toggle adds a word's data, modulo 2, to its place in a run of bytes.
func toggle(sealed []byte, word int, data uint16) {
	if word%2 == 0 {
		data <<= nibbleBits
	}
	at := word * 3 / 2
	sealed[at] ^= byte(data >> 8)
	sealed[at+1] ^= byte(data)
}
