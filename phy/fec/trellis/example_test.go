package trellis_test

import (
	"fmt"

	"github.com/skua-sdr/skua/phy/fec/trellis"
)

// The code outvotes a wrong label.
func Example() {
	code := trellis.Convolutional(2, 7, 5)
	inputs := []byte{1, 0, 1, 1, 0, 0} // the last two end in state 0
	labels := make([]byte, len(inputs))
	code.Encode(labels, inputs)
	labels[2] ^= 1

	metrics := make([]float32, len(labels)*code.Labels())
	for step, label := range labels {
		metrics[step*code.Labels()+int(label)] = 1
	}
	decoded := make([]byte, len(inputs))
	trellis.NewDecoder(code).Viterbi(decoded, metrics, true)
	fmt.Printf("%d\n", decoded)
	// Output: [1 0 1 1 0 0]
}
