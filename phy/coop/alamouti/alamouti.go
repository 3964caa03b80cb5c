// Package alamouti is the frame, estimator and combiner of Tourki and Deneire,
// "Channel and delay estimation algorithm for asynchronous cooperative diversity",
// at one sample a symbol.
//
// Two blocks of data, a and b, and two training sequences go out as
//
//	role 1:  d1 a d1  -d2'* -b'* -d2'*
//	role 2:  d2 b d2   d1'*  a'*  d1'*
//
// where ' reverses time. The training is each block's cyclic prefix, so the code
// stays orthogonal while the roles arrive a whole number of symbols apart, up to
// the prefix, on one carrier.
package alamouti

import "github.com/skua-sdr/skua/internal/dsp"

// Lengths in symbols.
const (
	Block  = 112
	Prefix = 16
	Data   = 2 * Block // a, then b
	Frame  = 2 * half

	half = Block + 2*Prefix
)

// A Role is 1 or 2.
type Role int

// training holds d1 and d2, first symbol at the top, with 0 for +1. The paper gives
// none. These keep the roles' training furthest from parallel at every delay.
var training = [2]uint16{0x07B4, 0x7BBC}

// blanks holds each role's frame with zeros for its data.
var blanks = func() (frames [2][Frame]complex64) {
	for role := range 2 {
		for i := range Prefix {
			symbol := func(d uint16) complex64 { return complex(1-2*float32(d>>(Prefix-1-i)&1), 0) }
			for _, at := range []int{i, i + Prefix + Block} {
				frames[role][at] = symbol(training[role])
				frames[role][Frame-1-at] = dsp.Scaled(symbol(training[1-role]), float32(2*role-1))
			}
		}
	}
	return frames
}()

// Slot is where a role sends data symbol i of a frame.
func (r Role) Slot(i int) int {
	if r.sendsFirst(i) {
		return Prefix + i%Block
	}
	return Frame - 1 - Prefix - i%Block
}

func (r Role) sendsFirst(i int) bool { return (i < Block) == (r == 1) }

// Twist returns data symbol i as a role sends it. It is its own inverse.
func (r Role) Twist(i int, symbol complex64) complex64 {
	switch {
	case r.sendsFirst(i):
		return symbol
	case r == 1:
		return -dsp.Conj(symbol)
	}
	return dsp.Conj(symbol)
}

// Build writes a role's frame. With no data it leaves their slots at zero.
func (r Role) Build(frame, data []complex64) {
	copy(frame[:Frame], blanks[r-1][:])
	for i, symbol := range data {
		frame[r.Slot(i)] = r.Twist(i, symbol)
	}
}
