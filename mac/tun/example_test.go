package tun_test

import (
	"context"
	"fmt"
	"log"
	"net"

	"github.com/skua-sdr/skua/mac/tun"
)

// A pipe stands in for the device from [tun.Open], and UDP for a station's port.
func ExampleBridge() {
	link, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	kernel, device := net.Pipe()
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	bridge := &tun.Bridge{Device: device, Conn: link, To: link.LocalAddr()} // to itself
	go bridge.Run(ctx)                                                      //nolint:errcheck // it closes the pipe if it fails

	packet := make([]byte, 20)
	packet[0] = 0x45 // IPv4
	_, _ = kernel.Write(packet)
	fmt.Println(kernel.Read(packet))
	// Output: 20 <nil>
}
