package channel

import (
	"math"
	"sync"

	"github.com/skua-sdr/skua/internal/dsp"
)

const (
	fractionBits = dsp.PositionBits
	kernelTaps   = 16
	kernelCentre = kernelTaps/2 - 1
)

func toFixed(x float64) int64 { return int64(math.Round(x * (1 << fractionBits))) }

var kernel = sync.OnceValue(func() *dsp.Polyphase {
	return dsp.NewPolyphase(kernelTaps, 9, func(t float64) float64 { return dsp.Sinc(t) * dsp.Kaiser(t/(kernelTaps/2), 6) })
})

// interpolate stores src at kernelCentre + position + n·step in each dst[n].
// Whole delays are exact.
func interpolate(dst, src []complex64, position, step int64) {
	if step == 1<<fractionBits && uint32(position) == 0 && len(dst) > 0 {
		copy(dst, src[position>>fractionBits+kernelCentre:])
		return
	}
	kernel().Interpolate(dst, src, uint64(position), uint64(step))
}
