package walsh

import (
	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/walsh/mary"
)

// bodyProducts returns the differential products of a burst's body, scaled so
// that their correlation with a row is its log-likelihood. For two chips in
// Rayleigh fading that scale is 2S/(N·(N+2S)).
func (b *burst) bodyProducts(dst []row) []row {
	first, weights := b.w.layout.bodyStart(), b.noiseWeights(nil)
	n := float32(rows)
	if b.w.scheme == DDS {
		n = symbolChips
	}
	snr := max(b.probe.esN0, weakSymbol) / n
	dst = dsp.Resize(dst, b.length-first)
	for i := range dst {
		if dst[i] = b.chips[first+i]; b.w.scheme != DDS {
			dst[i] = walshProducts(&dst[i])
		}
		// A symbol's noise is that of n chips.
		dsp.Affine(dst[i][:], dst[i][:], 2*snr/(1+2*snr)*n*weights[first+i], 0)
	}
	return dst
}

// detectProducts is the paper's differential detector, on the real part.
func detectProducts(metrics []float32, products []row) {
	var z row
	for i := range products {
		z = products[i]
		dsp.WalshHadamard(z[:])
		mary.RealParts(metrics[i*rows:][:rows], z[:])
	}
}
