package coop

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/coop/alamouti"
	"github.com/skua-sdr/skua/phy/internal/framing"
	"github.com/skua-sdr/skua/phy/qam"
)

const (
	// formatVersion seeds the sync, so that no receiver finds another version's bursts.
	formatVersion = 1

	chirpSymbols    = 96
	chirpSweep      = 0.8 // cycles a symbol, from end to end
	syncSymbols     = 64
	preambleSymbols = chirpSymbols + syncSymbols

	headerWords = 2
	wordBits    = 6
	wordSymbols = 1 << wordBits
	bodyStart   = preambleSymbols + headerWords*wordSymbols
	lengthBits  = 10
)

var modulations = []qam.Constellation{qam.BPSK, qam.QPSK, qam.QAM16, qam.QAM32}

func modulationIndex(c qam.Constellation) int { return slices.Index(modulations, c) }

// A header is sent as two Walsh words.
type header struct {
	modulation qam.Constellation
	bytes      int
}

func (h header) words() [headerWords]int {
	value := modulationIndex(h.modulation)<<lengthBits | (h.bytes - 1)
	return [headerWords]int{value >> wordBits, value % wordSymbols}
}

func headerOf(words [headerWords]int) header {
	value := words[0]<<wordBits | words[1]
	return header{modulations[value>>lengthBits], value%(1<<lengthBits) + 1}
}

func (h header) frames() int {
	perFrame := alamouti.Data * h.modulation.Bits()
	return (2*trellisSteps(h.bytes) + perFrame - 1) / perFrame
}

func (h header) symbols() int { return bodyStart + h.frames()*alamouti.Frame }
func (h header) samples() int { return h.symbols()*symbolSamples + 2*pulseLead }

// heads holds what each role sends before its body, with both words of the header 0.
var heads = sync.OnceValue(func() (heads [2][]complex64) {
	for i := range heads {
		for k := range chirpSymbols {
			t := float64(k) - (chirpSymbols-1)/2.0
			heads[i] = append(heads[i], dsp.Phasor(sweepRate(alamouti.Role(i+1))*t*t/2))
		}
		random := framing.SplitMix(formatVersion<<8 | (i + 1))
		for _, bit := range random.Bits(bodyStart - chirpSymbols) {
			heads[i] = append(heads[i], complex(1-2*float32(bit), 0))
		}
	}
	return heads
})

// sweepRate is that of a role's chirp, in cycles a symbol for each symbol.
func sweepRate(role alamouti.Role) float64 { return chirpSweep / chirpSymbols * float64(3-2*role) }

// build writes a role's symbols. With no data it leaves their slots at zero.
func (h header) build(symbols []complex64, role alamouti.Role, data []complex64) {
	copy(symbols, heads()[role-1])
	for w, word := range h.words() {
		for i := range wordSymbols {
			if bits.OnesCount(uint(word&i))%2 == 1 {
				symbols[preambleSymbols+w*wordSymbols+i] *= -1
			}
		}
	}
	for f := range h.frames() {
		n := min(len(data), alamouti.Data)
		role.Build(symbols[bodyStart+f*alamouti.Frame:], data[:n])
		data = data[n:]
	}
}

// Modulate implements [phy.Waveform].
func (w *Waveform) Modulate(dst []complex64, payload []byte) ([]complex64, error) {
	if err := framing.CheckLength(len(payload)); err != nil {
		return dst, err
	}
	h := header{w.config.Modulation, len(payload)}
	padded := make([]complex64, h.symbols()+2*symbolPad)
	h.build(padded[symbolPad:], w.config.Role, newCode(h).encode(payload))
	return appendPulses(dst, padded), nil
}
