package dsp

const (
	// rotateLanes phasors advance side by side.
	rotateLanes = 16
	// rotateRun samples is as far as float32 phasors go before they are set afresh.
	rotateRun = 1024
)

// Rotate sets dst[i] = src[i]·exp(2πj(phase + i·step)), with phase and step in
// turns. The error stays under 1e-5 however long the block.
func Rotate(dst, src []complex64, phase, step float64) {
	src = src[:len(dst)]
	advance, leap := phasor128(step), Phasor(step*rotateLanes)
	for at := 0; at < len(dst); at += rotateRun {
		var lanes [rotateLanes]complex64
		p := phasor128(phase + step*float64(at))
		for i := range lanes {
			lanes[i] = complex64(p)
			p *= advance
		}
		end := min(at+rotateRun, len(dst))
		n := at + rotateVector(dst[at:end], src[at:end], &lanes, leap)
		rotateGo(dst[n:end], src[n:end], &lanes, leap)
	}
}

// rotateGo multiplies by each lane in turn, and then turns that lane by leap.
func rotateGo(dst, src []complex64, lanes *[rotateLanes]complex64, leap complex64) {
	for i := range dst {
		lane := &lanes[i%rotateLanes]
		dst[i] = Times(src[i], *lane)
		*lane = Times(*lane, leap)
	}
}
