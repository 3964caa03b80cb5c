package phy_test

import (
	"fmt"

	"github.com/skua-sdr/skua/phy"
	"github.com/skua-sdr/skua/phy/coop"
	"github.com/skua-sdr/skua/phy/walsh"
)

// All waveforms are used alike.
func ExampleWaveform() {
	spread, _ := walsh.New(walsh.Config{})
	narrow, _ := coop.New(coop.Config{})
	for _, waveform := range []phy.Waveform{spread, narrow} {
		burst, _ := waveform.Modulate(nil, []byte("hello"))
		receiver := waveform.NewReceiver()
		for _, frame := range receiver.Flush(receiver.Receive(nil, burst)) {
			fmt.Printf("%s in %.0f ms\n", frame.Payload, 1e3*float64(frame.Samples)/waveform.Info().Rate)
		}
	}
	// Output:
	// hello in 23 ms
	// hello in 6 ms
}
