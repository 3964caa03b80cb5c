package kiss_test

import (
	"bytes"
	"fmt"

	"github.com/skua-sdr/skua/mac/kiss"
)

func Example() {
	stream := kiss.Append(nil, []byte("hi\xc0"))
	fmt.Printf("% x\n", stream)
	data, err := kiss.NewReader(bytes.NewReader(stream)).Next()
	fmt.Printf("%q %v\n", data, err)
	// Output:
	// c0 00 68 69 db dc c0
	// "hi\xc0" <nil>
}
