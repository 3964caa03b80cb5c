// Package framing holds what the waveforms' frames share: the length rule, the
// CRC and the packing of bytes into symbols.
package framing

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/skua-sdr/skua/phy"
)

// CRCBytes is how much longer Seal makes a payload.
const CRCBytes = 4

// CheckLength reports why a frame cannot hold so many bytes, if it cannot.
func CheckLength(payloadBytes int) error { return phy.CheckLength(payloadBytes) }

// Seal returns a copy of payload followed by its CRC-32 (IEEE), big-endian.
func Seal(payload []byte) []byte {
	sealed := append(make([]byte, 0, len(payload)+CRCBytes), payload...)
	return binary.BigEndian.AppendUint32(sealed, crc32.ChecksumIEEE(payload))
}

// Open returns the payload within sealed, if its CRC holds.
func Open(sealed []byte) (payload []byte, ok bool) {
	n := len(sealed) - CRCBytes
	if n < 1 || binary.BigEndian.Uint32(sealed[n:]) != crc32.ChecksumIEEE(sealed[:n]) {
		return nil, false
	}
	return sealed[:n:n], true
}

// Regroup reads src as values of from bits each, most significant bit first,
// and returns the same bits as values of to bits, the last padded with zeros.
// Neither width may exceed 8.
func Regroup(src []byte, from, to int) []byte {
	dst := make([]byte, 0, (len(src)*from+to-1)/to)
	var bits uint32
	held, mask := 0, uint32(1)<<to-1
	for _, v := range src {
		bits = bits<<from | uint32(v)
		for held += from; held >= to; held -= to {
			dst = append(dst, byte(bits>>(held-to)&mask))
		}
	}
	if held > 0 {
		dst = append(dst, byte(bits<<(to-held)&mask))
	}
	return dst
}
