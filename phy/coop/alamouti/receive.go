package alamouti

import (
	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/qam"
)

// A Channel is how the two roles reach one receiver. The received frame that goes
// with it starts with the earlier role's.
type Channel struct {
	Delay int          // of role 2 after role 1, within ±Prefix
	Gains [2]complex64 // of roles 1 and 2
	Noise float32      // variance of a received symbol
}

// starts returns where each role's frame begins in the received one.
func starts(delay int) [2]int { return [2]int{max(0, -delay), max(0, delay)} }

// overlap returns the part of the middle training that both roles are sending at
// once, as each sends it, and where in the received frame that begins.
func overlap(delay int) (s1, s2 []complex64, at int) {
	start := starts(delay)
	at, end := half-Prefix+start[0]+start[1], half+Prefix
	return blanks[0][at-start[0] : end-start[0]], blanks[1][at-start[1] : end-start[1]], at
}

// Fit returns the least-squares channel for one delay: equation 17.
func Fit(received []complex64, delay int) Channel {
	s1, s2, at := overlap(delay)
	z := received[at:][:len(s1)]
	n, cross, c1, c2 := float32(len(z)), real(dsp.Dot(s1, s2)), dsp.Dot(z, s1), dsp.Dot(z, s2)
	scale := 1 / (n*n - cross*cross)
	c := Channel{Delay: delay, Gains: [2]complex64{
		dsp.Scaled(c1, n*scale) - dsp.Scaled(c2, cross*scale),
		dsp.Scaled(c2, n*scale) - dsp.Scaled(c1, cross*scale),
	}}
	for i, v := range z {
		c.Noise += dsp.Norm(v-dsp.Times(c.Gains[0], s1[i])-dsp.Times(c.Gains[1], s2[i])) / (n - 2)
	}
	return c
}

// Estimate returns the delay from least to most that best explains one or more
// frames. The paper's equation 18 compares residuals over windows that shrink with
// the delay, and so favours long ones; this compares them per degree of freedom.
func Estimate(received []complex64, least, most int) (delay int) {
	var best float32
	for d := least; d <= most; d++ {
		var noise float32
		for at := 0; at+Frame <= len(received); at += Frame {
			noise += Fit(received[at:], d).Noise
		}
		if d == least || noise < best {
			delay, best = d, noise
		}
	}
	return delay
}

// Bound is the Cramér-Rao bound on the summed variance of Fit's gains, in units of
// the noise: the trace of equation 21.
func Bound(delay int) float64 {
	s1, s2, _ := overlap(delay)
	n, cross := float64(len(s1)), float64(real(dsp.Dot(s1, s2)))
	return 2 * n / (n*n - cross*cross)
}

// Combine merges what a received frame says of each data symbol into looks:
// equations 25 and 26. Calling it for each of two receivers gives 33 and 34.
func (c Channel) Combine(looks []qam.Look, received []complex64) {
	power := dsp.Norm(c.Gains[0]) + dsp.Norm(c.Gains[1])
	if power == 0 {
		return
	}
	start := starts(c.Delay)
	for i := range Data {
		var sum complex64
		for r := Role(1); r <= 2; r++ {
			sum += r.Twist(i, dsp.TimesConj(received[start[r-1]+r.Slot(i)], c.Gains[r-1]))
		}
		looks[i] = looks[i].Merge(qam.Look{Value: dsp.Scaled(sum, 1/power), Weight: power / max(c.Noise, 1e-6*power)})
	}
}
