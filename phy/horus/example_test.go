package horus_test

import (
	"encoding/hex"
	"fmt"
	"log"

	"github.com/skua-sdr/skua/phy/horus"
)

func Example() {
	waveform, err := horus.New(horus.Config{})
	if err != nil {
		log.Fatal(err)
	}
	payload, _ := hex.DecodeString("0001000c22389a997042333393bf11272809fb990000")
	waveform.Seal(payload)
	burst, err := waveform.Modulate(nil, payload)
	if err != nil {
		log.Fatal(err)
	}
	receiver := waveform.NewReceiver()
	for _, frame := range receiver.Flush(receiver.Receive(nil, burst)) {
		if t, ok := horus.Parse(frame.Payload); ok {
			fmt.Printf("%.2f, %.2f at %d m\n", t.Latitude, t.Longitude, t.Altitude)
		}
	}
	// Output: 60.15, -1.15 at 10001 m
}
