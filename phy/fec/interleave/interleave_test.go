package interleave_test

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/skua-sdr/skua/phy/fec/interleave"
)

func Example() {
	sent := make([]byte, 10)
	interleave.Apply(sent, []byte("abcdABCD12"), interleave.New(4, 4, 2))
	fmt.Println(string(sent))
	// Output: aA1bBcC2dD
}

func TestUndoRestoresWordsOfAnyLengthAndWidth(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		block := interleave.New(rapid.SliceOf(rapid.IntRange(0, 64)).Draw(t, "lengths")...)
		words := make([]int, len(block)*rapid.IntRange(1, 4).Draw(t, "width"))
		for i := range words {
			words[i] = i + 1
		}
		sent, back := make([]int, len(words)), make([]int, len(words))
		interleave.Apply(sent, words, block)
		if interleave.Undo(back, sent, block); !slices.Equal(back, words) {
			t.Fatalf("got %v", back)
		}
	})
}

func TestEqualWordsAreReadByColumns(t *testing.T) {
	for i, from := range interleave.New(slices.Repeat([]int{63}, 40)...) {
		if want := i%40*63 + i/40; from != want {
			t.Fatalf("symbol %d comes from %d, want %d", i, from, want)
		}
	}
}
