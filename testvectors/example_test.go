package testvectors_test

import (
	"context"
	"fmt"

	"github.com/skua-sdr/skua/testvectors"
)

func Example() {
	for _, vector := range testvectors.Embedded() {
		if vector.Name == "coop-pair" {
			result, err := vector.Replay(context.Background(), nil)
			fmt.Println(result.Expected, result.Passed(), err)
		}
	}
	// Output: 2 true <nil>
}
