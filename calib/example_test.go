package calib_test

import (
	"fmt"
	"os"

	"github.com/skua-sdr/skua/calib"
)

func ExampleStore() {
	folder, _ := os.MkdirTemp("", "calib")
	defer os.RemoveAll(folder)
	store := calib.Store(folder)

	if err := store.Save("hackrf:1234", calib.Calibration{PPM: 19.3, Image: 0.01i}); err != nil {
		fmt.Println(err)
	}
	c, err := store.Load("hackrf:1234")
	fmt.Printf("%.1f ppm, image %.0f dB down, %v\n", c.PPM, c.ImageRejection(), err)
	// Output: 19.3 ppm, image 40 dB down, <nil>
}
