package air_test

import (
	"context"
	"fmt"
	"log"
	"math/cmplx"
	"net"
	"slices"

	"github.com/skua-sdr/skua/hw/air"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)
	go air.Serve(ctx, listener, air.Config{Rate: 100e3}) //nolint:errcheck // the radios report an air that fails

	sender, err := air.Dial(ctx, listener.Addr().String(), air.Options{Station: 1})
	check(err)
	defer sender.Close()
	receiver, err := air.Dial(ctx, listener.Addr().String(), air.Options{Station: 2})
	check(err)
	defer receiver.Close()

	block := make([]complex64, 100)
	_, err = receiver.Read(ctx, block) // starts listening
	check(err)
	go func() {
		_ = sender.Write(ctx, slices.Repeat([]complex64{1}, 1000))
		_ = sender.Flush(ctx)
	}()
	for cmplx.Abs(complex128(block[0])) < 0.1 {
		_, err = receiver.Read(ctx, block)
		check(err)
	}
	fmt.Println("a carrier stands above the noise")
	// Output: a carrier stands above the noise
}
