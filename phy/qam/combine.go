package qam

import "github.com/skua-sdr/skua/phy"

// Combine writes the ratios of a symbol's bits from one look on each diversity
// branch. A rule that does not apply is taken as [phy.MRC], the best.
func (c Constellation) Combine(dst []float32, rule phy.Combining, looks []Look) {
	chosen := looks[0]
	switch rule {
	case phy.BitLLR:
		c.selectBits(dst, looks)
		return
	case phy.SymbolLLR:
		least := c.Believe(chosen, nil).odds
		for _, l := range looks[1:] {
			if odds := c.Believe(l, nil).odds; odds < least {
				chosen, least = l, odds
			}
		}
	case phy.MaxSNR:
		for _, l := range looks[1:] {
			if l.Weight > chosen.Weight {
				chosen = l
			}
		}
	default:
		for _, l := range looks[1:] {
			chosen = chosen.Merge(l)
		}
	}
	c.Ratios(dst, chosen, nil)
}

func (c Constellation) selectBits(dst []float32, looks []Look) {
	clear(dst[:c])
	var ratios [QAM32]float32
	for _, l := range looks {
		c.Ratios(ratios[:], l, nil)
		for i, r := range ratios[:c] {
			if r*r > dst[i]*dst[i] {
				dst[i] = r
			}
		}
	}
}
