package channel_test

import (
	"fmt"
	"log"
	"math/rand/v2"
	"slices"

	"github.com/skua-sdr/skua/phy/channel"
)

// A burst that carries 64 bytes goes through the field channel at an Eb/N0 of
// 10 dB.
func Example() {
	burst := slices.Repeat([]complex64{0.1}, 10240)

	field := channel.Field{Offset: 50e3, Drift: 2e3, Clock: 40}
	path, err := channel.NewPath(field.Draw(rand.New(rand.NewPCG(1, 0))), 2.4e6)
	if err != nil {
		log.Fatal(err)
	}
	received := path.Flush(path.Process(nil, burst))
	n0 := channel.NoisePower(channel.Energy(burst), 64, 10)
	channel.NewNoise(1).Add(received, n0)
	channel.Quantise(received, 0.01)

	fmt.Printf("N0 %.2f, received power %.2f\n", n0, channel.Energy(received)/float64(len(received)))
	// Output: N0 0.02, received power 0.03
}
