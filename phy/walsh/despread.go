package walsh

import (
	"math"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/walsh/mary"
)

const (
	// chipLead is how many samples before a symbol's first chip are filtered: the
	// chip before, and the half chip before that.
	chipLead = 3
	// filteredSamples covers those and the symbol, in whole vectors.
	filteredSamples = symbolSamples + 32
	// symbolSpan is how many samples that takes, from symbolLead before the first chip.
	symbolSpan = filteredSamples + matchedTaps - 1
	symbolLead = chipLead + matchedLead
)

// A row holds a value for each Walsh chip of a symbol, or for each word.
type row = [rows]complex64

// gates are a symbol's Walsh chips on time, and half a chip either side.
type gates struct{ early, onTime, late row }

// A despreader takes symbols out of the stream.
type despreader struct {
	rotated  [symbolSpan]complex64
	filtered [filteredSamples]complex64
	// Both start a chip before the symbol.
	between, centres [symbolChips + 8]complex64
	products         [symbolChips]complex64
}

// load filters the symbol whose first chip is at a position in the stream. It
// takes out a carrier of so many cycles a symbol, whose phase in turns is given at
// the sample reference. It returns the energy of the symbol's chips, which is the
// variance of any correlation with the wrong word.
func (d *despreader) load(input *dsp.Backlog, position float64, freq, phase float64, reference int64, gain float32) float32 {
	whole := math.Floor(position)
	from, step := int64(whole)-symbolLead, freq/symbolSamples
	dsp.Rotate(d.rotated[:], input.At(from, symbolSpan), -phase-step*float64(from-reference), -step)
	var taps [matchedTaps]float32
	for i, tap := range matchedBank()[int((position-whole)*matchedPhases)%matchedPhases] {
		taps[i] = gain * tap
	}
	dsp.FIR(d.filtered[:], d.rotated[:], taps[:])
	dsp.Split(d.between[:], d.centres[:], d.filtered[:len(d.centres)*chipSamples])
	return dsp.Energy(d.centres[1:][:symbolChips])
}

// despread reduces the loaded symbol to Walsh chips.
func (d *despreader) despread(g *gates, m mary.Modem, code []complex64) {
	m.Despread(g.early[:], d.between[1:], code)
	m.Despread(g.onTime[:], d.centres[1:], code)
	m.Despread(g.late[:], d.between[2:], code)
}

// despreadProducts does so for DDS, whose chips are differential.
func (d *despreader) despreadProducts(g *gates, m mary.Modem, code []complex64) {
	reduce := func(dst *row, chips []complex64) {
		mary.Differentiate(d.products[:], chips[1:][:symbolChips], chips[0])
		m.Despread(dst[:], d.products[:], code)
	}
	reduce(&g.early, d.between[:])
	reduce(&g.onTime, d.centres[:])
	reduce(&g.late, d.between[1:])
}

// walshProducts returns each Walsh chip times the conjugate of the one before.
// The first is the same for every word, and is left out.
func walshProducts(chips *row) (products row) {
	mary.Differentiate(products[:], chips[:], 0)
	return products
}
