package joint_test

import (
	"fmt"

	"github.com/skua-sdr/skua/phy/joint"
)

// Three users talk over each other, and one receiver hears them all.
func Example() {
	air := make([]complex64, 20000)
	for i, text := range []string{"one", "two", "three"} {
		user, _ := joint.New(joint.Config{User: i + 1})
		burst, _ := user.Modulate(nil, []byte(text))
		for n, x := range burst {
			air[100*i+n] += x
		}
	}
	waveform, _ := joint.New(joint.Config{})
	receiver := waveform.NewReceiver()
	for _, frame := range receiver.Flush(receiver.Receive(nil, air)) {
		fmt.Printf("user %d: %s\n", frame.User, frame.Payload)
	}
	// Output:
	// user 1: one
	// user 2: two
	// user 3: three
}
