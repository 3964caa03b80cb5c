package fsk_test

import (
	"fmt"
	"log"

	"github.com/skua-sdr/skua/phy/channel"
	"github.com/skua-sdr/skua/phy/fsk"
)

// A packet survives noise and the loss of its first 20 ms.
func Example() {
	waveform, err := fsk.New(fsk.Config{})
	if err != nil {
		log.Fatal(err)
	}
	burst, err := waveform.Modulate(nil, []byte("hello, world"))
	if err != nil {
		log.Fatal(err)
	}
	clear(burst[:int(0.02*waveform.Info().Rate)])
	channel.NewNoise(1).Add(burst, 2)

	receiver := waveform.NewReceiver()
	for _, frame := range receiver.Flush(receiver.Receive(nil, burst)) {
		fmt.Printf("%s\n", frame.Payload)
	}
	// Output: hello, world
}
