package radio_test

import (
	"context"
	"fmt"
	"net"

	"github.com/skua-sdr/skua/hw/air"
	"github.com/skua-sdr/skua/mac"
	"github.com/skua-sdr/skua/radio"
)

// Two stations on a virtual air. A HackRF would take the place of each air.Dial.
func ExampleStation() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)
	go air.Serve(ctx, listener, air.Config{Rate: 300e3, Loss: 0.2}) //nolint:errcheck // the stations' ports close if it fails

	var conns [2]*radio.PacketConn
	for i := range conns {
		virtual, err := air.Dial(ctx, listener.Addr().String(), air.Options{Station: i})
		check(err)
		defer virtual.Close()
		station, err := radio.NewStation(virtual, virtual, radio.StationConfig{
			Settings: mac.Settings{Addr: mac.Addr(i), Turnaround: air.DefaultTurnaround},
			Mode:     radio.Mode{Name: "coop"},
		})
		check(err)
		conns[i], err = station.ListenPacket(mac.FirstFreePort)
		check(err)
		go station.Run(ctx) //nolint:errcheck // as above
	}

	_, err = conns[0].WriteTo([]byte("hello"), mac.Addr(1))
	check(err)
	packet := make([]byte, mac.MaxPacket)
	n, from, err := conns[1].ReadFrom(packet)
	check(err)
	fmt.Printf("%q from station %v; undelivered: %v\n", packet[:n], from, conns[0].Drain(ctx))
	// Output: "hello" from station 0; undelivered: <nil>
}
