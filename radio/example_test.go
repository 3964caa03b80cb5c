package radio_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/hw/iqfile"
	"github.com/skua-sdr/skua/radio"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// A packet goes into a recording and comes back. A radio's driver would take the
// place of iqfile.
func Example() {
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)
	ctx, path := context.Background(), filepath.Join(dir, "hello.sigmf-meta")

	sink, err := iqfile.Create(path, iqfile.WriteOptions{Rate: 2.4e6})
	check(err)
	transmitter, err := radio.NewTransmitter(sink, radio.Sending{})
	check(err)
	check(transmitter.Send(ctx, []byte("hello")))
	check(sink.Close())

	source, err := iqfile.Open(path, iqfile.ReadOptions{})
	check(err)
	defer source.Close()
	receiver, err := radio.NewReceiver(source, radio.Listening{})
	check(err)
	check(receiver.Run(ctx, func(p radio.Packet) error {
		fmt.Printf("%s: %s\n", p.Mode, p.Payload)
		return nil
	}))
	// Output: dmary: hello
}

func ExampleDecoder() {
	tuning, mode := hw.Tuning{Rate: 2e6}, radio.Mode{Name: "deep", Code: 7}
	encoder, err := radio.NewEncoder(tuning, radio.Sending{Mode: mode})
	check(err)
	samples, err := encoder.Encode(nil, []byte("hello"))
	check(err)

	decoder, err := radio.NewDecoder(tuning, radio.Listening{Modes: []radio.Mode{mode}})
	check(err)
	for _, p := range decoder.Flush(decoder.Decode(nil, samples)) {
		fmt.Printf("%s\n", p.Payload)
	}
	// Output: hello
}
