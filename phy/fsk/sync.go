package fsk

import (
	"math"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy"
)

// A score is a correlation over the root of the energy correlated: a standard
// normal variable on anything but the pilots, and up to √128 on them.
const (
	syncScore  = 2.8 // of the sync word alone, to read the header
	pilotScore = 5.4 // of all the pilots, to demodulate the burst
	sureScore  = 5.9 // and, once demodulated, to report it although it failed
)

// A hit is where a burst's pilots seem to be.
type hit struct {
	layout layout
	step   int64 // position of the first symbol, in a track's steps
	score  float64
}

// lengthRanges holds the shortest and longest payload of each stride.
var lengthRanges = func() (ranges [len(strides)]struct{ least, most int }) {
	for bytes := phy.MaxPayload; bytes > 0; bytes-- {
		r := &ranges[layoutOf(bytes).class]
		r.least, r.most = bytes, max(r.most, bytes)
	}
	return ranges
}()

// A pilotFinder is the scratch space for finding hits.
type pilotFinder struct {
	sums    [2][hopSteps]complex64 // of the sync word's zeros, and of its ones
	lengths [1 << lengthBits]complex64
}

// find appends the hits whose last pilot is in a track's latest hop.
func (f *pilotFinder) find(dst []hit, t *track) []hit {
	for class, stride := range strides {
		gap := stride * phases
		span := (pilots - 1) * gap
		if 3*(t.next-t.born*phases) < int64(span) {
			break // too few of the pilots could be in the track
		}
		soft := t.soft[len(t.soft)-hopSteps-span:]
		f.sums = [2][hopSteps]complex64{}
		for j := 0; j < pilots; j += 2 {
			dsp.AddScaled(f.sums[pilotMasks[class][j]][:], soft[j*gap:], 1)
		}
		for i, zeros := range f.sums[0] {
			ones := f.sums[1][i]
			if c := real(ones) - real(zeros); c*c <= syncScore*syncScore*(imag(ones)+imag(zeros)) || c < 0 {
				continue
			}
			if bytes, score := f.readHeader(soft[i:], class); score > pilotScore {
				dst = append(dst, hit{layoutOf(bytes), t.next - int64(len(soft)-i), score})
			}
		}
	}
	return dst
}

// readHeader correlates with the pilots of every length at once, by a
// Walsh-Hadamard transform.
func (f *pilotFinder) readHeader(soft []complex64, class int) (bytes int, score float64) {
	clear(f.lengths[:])
	var energy float32
	for j, mask := range pilotMasks[class] {
		d := soft[j*strides[class]*phases]
		f.lengths[lengthTaps[j]] += complex(real(d)*(2*float32(mask)-1), 0)
		energy += imag(d)
	}
	dsp.WalshHadamard(f.lengths[:])
	bytes = lengthRanges[class].least
	for other := bytes + 1; other <= lengthRanges[class].most; other++ {
		if real(f.lengths[other-1]) > real(f.lengths[bytes-1]) {
			bytes = other
		}
	}
	return bytes, float64(real(f.lengths[bytes-1])) / math.Sqrt(float64(energy))
}
