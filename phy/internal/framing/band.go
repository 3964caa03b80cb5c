package framing

import (
	"fmt"
	"math"

	"github.com/skua-sdr/skua/internal/quantity"
)

// CheckBand reports why a bandwidth, or the offset to search at it, is out of a
// waveform's range, if it is. All are in Hz.
func CheckBand(bandwidth, narrowest, widest, maxOffset, offsetLimit float64) error {
	hz := func(x float64) string { return quantity.Format(x, "Hz") }
	if !(bandwidth >= narrowest && bandwidth <= widest) {
		return fmt.Errorf("a bandwidth of %s is out of range: choose from %s to %s", hz(bandwidth), hz(narrowest), hz(widest))
	}
	if offsetLimit = math.Ceil(offsetLimit); !(maxOffset > 0 && maxOffset <= offsetLimit) {
		return fmt.Errorf("cannot search %s either side: the limit at this bandwidth is %s", hz(maxOffset), hz(offsetLimit))
	}
	return nil
}
