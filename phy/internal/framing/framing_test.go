package framing

import (
	"bytes"
	"slices"
	"testing"
)

func TestSealAppendsTheStandardCheckValue(t *testing.T) {
	sealed := Seal([]byte("123456789"))
	if want := []byte("123456789\xcb\xf4\x39\x26"); !bytes.Equal(sealed, want) {
		t.Fatalf("sealed %x, want %x", sealed, want)
	}
	for bit := range 8 * len(sealed) {
		damaged := bytes.Clone(sealed)
		damaged[bit/8] ^= 1 << (bit % 8)
		if _, ok := Open(damaged); ok {
			t.Errorf("bit %d changed unnoticed", bit)
		}
	}
}

func FuzzRegroupAndOpen(f *testing.F) {
	f.Add([]byte("hello"), uint8(5))
	f.Fuzz(func(t *testing.T, payload []byte, width uint8) {
		bits, sealed := int(width%8)+1, Seal(payload)
		got, ok := Open(Regroup(Regroup(sealed, 8, bits), bits, 8)[:len(sealed)])
		if ok != (len(payload) > 0) || !bytes.Equal(got, payload) {
			t.Errorf("%x came back as %x", payload, got)
		}
	})
}

func TestSplitMixMatchesItsPublishedSequence(t *testing.T) {
	var s SplitMix
	if a, b := s.Next(), s.Next(); a != 0xe220a8397b1dcdaf || b != 0x6e789e6aa1b965f4 {
		t.Errorf("seed 0 gives %x, %x", a, b)
	}
	order := s.Permutation(100)
	if slices.IsSorted(order) || len(slices.Compact(slices.Sorted(slices.Values(order)))) != 100 {
		t.Errorf("not a shuffle: %v", order)
	}
}
