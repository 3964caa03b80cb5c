package mac_test

import (
	"fmt"
	"log"
	"time"

	"github.com/skua-sdr/skua/mac"
)

// Two links in simulated time, on a channel that loses every third frame.
func ExampleLink() {
	rate := mac.Rate{AirTime: func(frameBytes int) time.Duration { return time.Duration(frameBytes) * time.Millisecond }}
	done := false
	var links [2]*mac.Link
	for i := range links {
		var err error
		links[i], err = mac.NewLink(mac.Config{
			Settings: mac.Settings{Addr: mac.Addr(i)}, Rates: []mac.Rate{rate}, Sense: 10 * time.Millisecond,
			Report: func(o mac.Outcome) {
				fmt.Printf("the fate of %q: %v\n", o.Data, o.Err)
				done = true
			},
		})
		if err != nil {
			log.Fatal(err)
		}
	}
	links[1].Listen(mac.FirstFreePort)
	if err := links[0].Send(mac.Packet{To: 1, Port: mac.FirstFreePort, Data: []byte("hello")}); err != nil {
		log.Fatal(err)
	}

	frames := 0
	for now := time.Duration(0); !done; now += time.Millisecond {
		for i, link := range links {
			for _, t := range link.Next(now) {
				now += rate.AirTime(len(t.Frame))
				if frames++; frames%3 != 0 {
					links[1-i].Hear(now, mac.Reception{Frame: t.Frame, End: now})
				}
			}
		}
		if p, ok := links[1].Receive(mac.FirstFreePort); ok {
			fmt.Printf("%q from station %v\n", p.Data, p.From)
		}
	}
	// Output:
	// "hello" from station 0
	// the fate of "hello": <nil>
}
