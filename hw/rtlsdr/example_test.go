package rtlsdr_test

import (
	"fmt"

	"github.com/skua-sdr/skua/hw/rtlsdr"
)

// This needs a radio, so it is compiled but not run.
func Example() {
	receiver, err := rtlsdr.Open("", rtlsdr.Config{Freq: 868.3e6, Gain: rtlsdr.DefaultGain})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer receiver.Close()
	fmt.Printf("%+v\n", receiver.Tuning())
}
