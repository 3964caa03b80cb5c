package walsh

import (
	"slices"

	"github.com/skua-sdr/skua/phy/internal/framing"
	"github.com/skua-sdr/skua/phy/walsh/mary"
)

// Modulate implements [phy.Waveform].
func (w *Waveform) Modulate(dst []complex64, payload []byte) ([]complex64, error) {
	if err := framing.CheckLength(len(payload)); err != nil {
		return dst, err
	}
	return w.shape(dst, slices.Concat(
		make([]byte, w.layout.preamble()),
		w.layout.headerSymbols(header{w.scheme, len(payload)}),
		w.body.encode(payload),
	)), nil
}

// shape appends the samples of a burst's symbols to dst.
func (w *Waveform) shape(dst []complex64, symbols []byte) []complex64 {
	return sentPulse.Append(dst, len(symbols)*symbolChips, func(put func(int, []complex64)) {
		var chips [symbolChips]complex64
		for k, symbol := range symbols {
			w.modemAt(k).Modulate(chips[:], int(symbol), w.spreading.chips(k), chips[symbolChips-1])
			put(k*symbolChips, chips[:])
		}
	})
}

// modemAt returns the modem of symbol k of a burst.
func (w *Waveform) modemAt(k int) mary.Modem {
	if k < w.layout.bodyStart() {
		return w.headerModem
	}
	return w.bodyModem
}
