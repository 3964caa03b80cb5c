package hw_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/hw/iqfile"
)

// seconds works on any radio or recording.
func seconds(ctx context.Context, source hw.Receiver) (total float64, err error) {
	block := make([]complex64, 4096)
	for err == nil {
		var n int
		n, err = source.Read(ctx, block)
		total += float64(n) / source.Tuning().Rate
	}
	return total, err
}

func ExampleReceiver() {
	source, err := iqfile.Open("-", iqfile.ReadOptions{Format: "cs8", Rate: 1e4, Stdin: bytes.NewReader(make([]byte, 1e4))})
	if err != nil {
		log.Fatal(err)
	}
	total, err := seconds(context.Background(), source)
	fmt.Printf("%.1f s, then %v; closing gives %v\n", total, err, source.Close())
	// Output: 0.5 s, then EOF; closing gives <nil>
}
