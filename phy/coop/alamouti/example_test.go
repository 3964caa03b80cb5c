package alamouti_test

import (
	"fmt"

	"github.com/skua-sdr/skua/phy/coop/alamouti"
	"github.com/skua-sdr/skua/phy/qam"
)

// Role 2 arrives five symbols late, through another gain.
func Example() {
	data := make([]complex64, alamouti.Data)
	for i := range data {
		data[i] = complex(float32(1-i%3%2*2), 0)
	}
	received, frame := make([]complex64, alamouti.Frame+alamouti.Prefix), make([]complex64, alamouti.Frame)
	for i, gain := range []complex64{0.3, -0.8i} {
		alamouti.Role(i+1).Build(frame, data)
		for k, symbol := range frame {
			received[5*i+k] += gain * symbol
		}
	}
	channel := alamouti.Fit(received, alamouti.Estimate(received, -alamouti.Prefix, alamouti.Prefix))
	looks := make([]qam.Look, alamouti.Data)
	channel.Combine(looks, received)
	fmt.Printf("delay %d: %.1f %.1f %.1f\n", channel.Delay, real(looks[0].Value), real(looks[1].Value), real(looks[2].Value))
	// Output: delay 5: 1.0 -1.0 1.0
}
