// Package mary is M-ary orthogonal signalling at one sample a chip, after
// Iossifides and Pavlidou, "Performance of DS/CDMA systems with differential
// M-ary orthogonal modulation and RS-coding for LEO satellite communications".
//
// A symbol picks one of M rows of the Sylvester Hadamard matrix. Each of the
// row's M Walsh chips is spread over N/M chips of a ±1 code. Timing and carrier
// are the caller's business: package walsh supplies them over the air, and the
// simulator assumes them as the paper does.
package mary

import (
	"fmt"
	"math/bits"

	"github.com/skua-sdr/skua/internal/dsp"
)

// A Scheme says where differential encoding is applied.
type Scheme int

// The paper's three schemes.
const (
	DMary Scheme = iota // on the Walsh chips
	DDS                 // on the spreading chips
	Walsh               // nowhere: the paper's conventional scheme
)

// A Modem makes and detects the symbols of one scheme and size. It holds no
// state, and is safe for concurrent use.
type Modem struct {
	scheme Scheme
	m, n   int
}

// New returns a modem for m rows and n chips a symbol.
func New(scheme Scheme, m, n int) (Modem, error) {
	if m < 4 || m&(m-1) != 0 || n < m || n%m != 0 {
		return Modem{}, fmt.Errorf("%d rows in %d chips: the rows must be a power of two from 4 that divides the chips", m, n)
	}
	return Modem{scheme, m, n}, nil
}

// Sign returns Walsh chip i of a row: 1 or -1.
func Sign(row, i int) float32 { return float32(1 - bits.OnesCount(uint(row&i))&1*2) }

// column returns which chip of the plain row is sent as Walsh chip i. The
// product of chips 0 to i of a row is its chip at the XOR of 0 to i, and a whole
// row multiplies to 1, so DMary carries nothing from one symbol to the next.
func (d Modem) column(i int) int {
	if d.scheme != DMary {
		return i
	}
	return [4]int{i, 1, i + 1, 0}[i&3]
}

// Modulate writes the n chips of a symbol, spread by n chips of code. previous
// is the chip sent before them, which only DDS uses.
func (d Modem) Modulate(chips []complex64, symbol int, code []complex64, previous complex64) {
	spread := d.n / d.m
	for i := range d.m {
		sign := Sign(symbol, d.column(i))
		for k := i * spread; k < (i+1)*spread; k++ {
			chips[k] = dsp.Scaled(code[k], sign)
		}
	}
	if d.scheme == DDS {
		for k, chip := range chips[:d.n] {
			previous = dsp.Times(previous, chip)
			chips[k] = previous
		}
	}
}

// Despread reduces n chips to m Walsh chips. For DDS, pass the chips through
// Differentiate first.
func (d Modem) Despread(walshChips, chips, code []complex64) {
	spread := d.n / d.m
	if spread == dsp.Group {
		dsp.GroupDot(walshChips[:d.m], chips, code)
		return
	}
	for i := range d.m {
		walshChips[i] = dsp.Dot(chips[i*spread:(i+1)*spread], code[i*spread:])
	}
}

// Differentiate undoes differential encoding: it multiplies each chip by the
// conjugate of the one before, which for the first is previous. The slices must
// not overlap.
func Differentiate(products, chips []complex64, previous complex64) {
	products[0] = dsp.TimesConj(chips[0], previous)
	dsp.MulConj(products[1:], chips[1:], chips)
}

// CorrelateRows correlates m values with each plain row. Given Walsh chips it is
// the paper's conventional detector, and given their products, or despread chip
// products, its differential ones.
func (d Modem) CorrelateRows(z, values []complex64) {
	copy(z[:d.m], values)
	dsp.WalshHadamard(z[:d.m])
}

// CorrelateWords correlates m Walsh chips with each word as it is sent, which
// needs the carrier to hold still for a symbol. For DMary that gains 3.5 dB on
// the differential detector. It does not apply to DDS. The slices must not overlap.
func (d Modem) CorrelateWords(z, walshChips []complex64) {
	if d.scheme != DMary {
		d.CorrelateRows(z, walshChips)
		return
	}
	z = z[:d.m]
	clear(z)
	var pilot, lowBit complex64
	for i := 0; i < d.m; i += 4 {
		z[i], z[i+3] = walshChips[i], walshChips[i+2]
		lowBit += walshChips[i+1]
		pilot += walshChips[i+3]
	}
	z[0] += pilot
	z[1] = lowBit
	dsp.WalshHadamard(z)
}
