package hackrf_test

import (
	"context"
	"fmt"

	"github.com/skua-sdr/skua/hw/hackrf"
)

// This needs a radio, so it is compiled but not run.
func Example() {
	radio, err := hackrf.Open("", hackrf.Config{Freq: 433.92e6, Bandwidth: 1.8e6, LNA: hackrf.DefaultGain, VGA: hackrf.DefaultGain})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer radio.Close()

	samples := make([]complex64, 1<<16)
	n, err := radio.Read(context.Background(), samples)
	fmt.Println(n, "samples centred on", radio.Tuning().Freq, err)
}
