package coop

import (
	"github.com/skua-sdr/skua/phy"
	"github.com/skua-sdr/skua/phy/qam"
)

// soft implements [phy.Soft].
type soft struct {
	header
	looks []qam.Look
}

// Combine implements [phy.Soft].
func (s *soft) Combine(rule phy.Combining, others []phy.Soft) ([]byte, bool) {
	copies := []*soft{s}
	for _, other := range others {
		if o, ok := other.(*soft); ok && o.header == s.header {
			copies = append(copies, o)
		}
	}
	bits := s.modulation.Bits()
	ratios, looks := make([]float32, bits*len(s.looks)), make([]qam.Look, len(copies))
	for i := range s.looks {
		for branch, c := range copies {
			looks[branch] = c.looks[i]
		}
		s.modulation.Combine(ratios[i*bits:], rule, looks)
	}
	return newCode(s.header).decode(ratios)
}
