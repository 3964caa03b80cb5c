package mary

import (
	"math"

	"github.com/skua-sdr/skua/internal/dsp"
)

// RealParts makes decision variables from correlations whose phase is known to
// be zero, as a differential detector's is when the carrier offset is small.
func RealParts(metrics []float32, z []complex64) {
	for i := range metrics {
		metrics[i] = real(z[i])
	}
}

// Magnitudes makes decision variables from correlations of unknown phase.
func Magnitudes(metrics []float32, z []complex64) {
	for i := range metrics {
		metrics[i] = dsp.Abs(z[i])
	}
}

// Decide returns the symbol with the largest decision variable, and whether the
// paper's rule erases it: the runner-up is within the fraction rho of it.
func Decide(metrics []float32, rho float32) (symbol int, erased bool) {
	best, second := float32(math.Inf(-1)), float32(math.Inf(-1))
	for i, v := range metrics {
		if v > best {
			symbol, best, second = i, v, best
		} else if v > second {
			second = v
		}
	}
	return symbol, best-second < rho*best
}

// SelectChips is maximum-output selection between two branches at chip level:
// each differential product is replaced by the other branch's if that is larger.
func SelectChips(products, other []complex64) {
	for i, p := range other {
		if dsp.Norm(p) > dsp.Norm(products[i]) {
			products[i] = p
		}
	}
}

// SelectSymbols is maximum-output selection between two branches at symbol
// level: each decision variable is replaced by the other branch's if that is larger.
func SelectSymbols(metrics, other []float32) {
	for i, v := range other {
		metrics[i] = max(metrics[i], v)
	}
}
