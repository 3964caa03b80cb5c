package rtltcp_test

import (
	"context"
	"fmt"

	"github.com/skua-sdr/skua/hw/rtltcp"
)

// This needs a server, so it is compiled but not run.
func Example() {
	receiver, err := rtltcp.Dial(context.Background(), "127.0.0.1:1234", rtltcp.Config{Freq: 915e6, AutoGain: true})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer receiver.Close()
	fmt.Printf("%+v\n", receiver.Tuning())
}
