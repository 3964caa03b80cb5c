// Package codedmod is the coded modulation of Ng, Kuan and Hanzo, "TCM, TTCM, BICM
// and BICM-ID assisted joint detection based CDMA".
//
// Each scheme adds one parity bit to the 2 or 3 bits of a symbol, and makes room for
// it by doubling the constellation, to 8PSK or 16QAM.
package codedmod

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// A Kind is a way to join a code to a constellation.
type Kind string

// The kinds.
const (
	Uncoded Kind = ""
	TCM     Kind = "tcm"     // Ungerböck's trellis-coded modulation
	TTCM    Kind = "ttcm"    // Robertson and Wörz's turbo TCM
	BICM    Kind = "bicm"    // Zehavi's bit-interleaved coded modulation, on Gray labels
	BICMID  Kind = "bicm-id" // the same on set-partitioned labels, iterated with the demapper
)

// A Scheme is a code with its constellation.
type Scheme struct {
	Kind Kind
	Bits int // of information in a symbol: 2 or 3

	// States is 8 or 64. Zero takes the paper's choice, which gives all kinds about
	// the same work: 8 for those that iterate.
	States int
}

// Schemes lists every kind at both rates.
func Schemes() (all []Scheme) {
	for _, kind := range []Kind{Uncoded, TCM, TTCM, BICM, BICMID} {
		all = append(all, Scheme{Kind: kind, Bits: 2}, Scheme{Kind: kind, Bits: 3})
	}
	return all
}

// Parse reads a name as String writes it.
func Parse(name string) (Scheme, error) {
	all := Schemes()
	if i := slices.IndexFunc(all, func(s Scheme) bool { return s.String() == name }); i >= 0 {
		return all[i], nil
	}
	return Scheme{}, fmt.Errorf("there is no scheme %q: choose qpsk, 8psk, or tcm, ttcm, bicm or bicm-id joined to -8psk or -16qam", name)
}

// String returns a name such as "qpsk" or "ttcm-8psk".
func (s Scheme) String() string {
	constellation := map[int]string{2: "qpsk", 3: "8psk", 4: "16qam"}[s.labelBits()]
	return strings.TrimPrefix(string(s.Kind)+"-"+constellation, "-")
}

// Constellation returns the scheme's points, which the caller must not change.
func (s Scheme) Constellation() Constellation {
	if s.Kind == Uncoded || s.Kind == BICM {
		return gray[s.labelBits()]
	}
	return partitioned[s.labelBits()]
}

// Tail is how many symbols of a codeword only bring the encoder back to state 0.
func (s Scheme) Tail() int {
	if s.Kind == Uncoded {
		return 0
	}
	return len(s.code().home)
}

func (s Scheme) labelBits() int {
	if s.Kind == Uncoded {
		return s.Bits
	}
	return s.Bits + 1
}

func (s Scheme) code() *code {
	states := 64
	if s.Kind == TTCM || s.Kind == BICMID {
		states = 8
	}
	return codes()[codeKey{s.Kind == TCM || s.Kind == TTCM, s.Bits, cmp.Or(s.States, states)}]
}
