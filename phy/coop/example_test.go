package coop_test

import (
	"fmt"
	"log"

	"github.com/skua-sdr/skua/phy/coop"
	"github.com/skua-sdr/skua/phy/coop/alamouti"
)

// Both roles send one packet, 101 samples apart, and it arrives once.
func Example() {
	air := make([]complex64, 2000)
	var waveform *coop.Waveform
	for role := range alamouti.Role(2) {
		var err error
		if waveform, err = coop.New(coop.Config{Role: role + 1}); err != nil {
			log.Fatal(err)
		}
		burst, err := waveform.Modulate(nil, []byte("hello"))
		if err != nil {
			log.Fatal(err)
		}
		for i, sample := range burst {
			air[101*int(role)+i] += sample
		}
	}
	receiver := waveform.NewReceiver()
	for _, frame := range receiver.Flush(receiver.Receive(nil, air)) {
		fmt.Printf("%s\n", frame.Payload)
	}
	// Output: hello
}
