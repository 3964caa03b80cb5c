package rs_test

import (
	"fmt"
	"log"

	"github.com/skua-sdr/skua/phy/fec/rs"
)

func Example() {
	code, err := rs.New(4, 10, 4)
	if err != nil {
		log.Fatal(err)
	}
	word := []byte{1, 2, 3, 4, 9: 0}
	code.Encode(word)

	word[0], word[2] = 15, 15 // two errors
	word[1], word[3] = 0, 0   // two erasures
	corrected, ok := code.Decode(word, []int{1, 3})
	fmt.Printf("%d %d %t\n", word[:4], corrected, ok)
	// Output: [1 2 3 4] 4 true
}
