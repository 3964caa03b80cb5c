package walsh_test

import (
	"fmt"
	"log"

	"github.com/skua-sdr/skua/phy/channel"
	"github.com/skua-sdr/skua/phy/walsh"
)

func Example() {
	waveform, err := walsh.New(walsh.Config{Scheme: walsh.Deep, Code: 7})
	if err != nil {
		log.Fatal(err)
	}
	samples, err := waveform.Modulate(nil, []byte("hello"))
	if err != nil {
		log.Fatal(err)
	}
	channel.NewNoise(1).Add(samples, 100) // 20 dB over the signal

	receiver := waveform.NewReceiver()
	for _, frame := range receiver.Flush(receiver.Receive(nil, samples)) {
		fmt.Printf("%s\n", frame.Payload)
	}
	// Output: hello
}
