package mac

import "time"

// Margins, in dB.
const (
	lossStep    = 1.5 // added after a turn that lost over a third of its frames
	cleanStep   = 0.5 // taken off after one that lost none
	maxMargin   = 9
	hysteresis  = 1
	replyMargin = 4 // polls and answers are short, and cost a whole turn if lost
)

// A route is what a sender has measured of the way to a peer and back.
type route struct {
	forward, reverse float64 // dB-Hz
	margin           float64
	rate             int

	roundTrip, jitter time.Duration // from the end of a turn to the end of its answer
}

// timed follows Jacobson's estimator.
func (r *route) timed(sample time.Duration) {
	if r.roundTrip == 0 {
		r.roundTrip, r.jitter = sample, sample/4
	}
	r.jitter += ((sample - r.roundTrip).Abs() - r.jitter) / 4
	r.roundTrip += (sample - r.roundTrip) / 8
}

// timeout allows for at least the expected time, and doubles with each silence.
func (r *route) timeout(expected time.Duration, silences int) time.Duration {
	if r.roundTrip == 0 {
		return expected << min(1+silences, 2+silences/8)
	}
	return max(expected, r.roundTrip+4*r.jitter) << min(silences, 2)
}

// heard takes in an answer's strength at each end.
func (r *route) heard(rates []Rate, forward, reverse float64) {
	smooth := func(old, latest float64) float64 {
		if old == 0 || latest < old {
			return latest
		}
		return (old + latest) / 2
	}
	r.forward, r.reverse = smooth(r.forward, forward), smooth(r.reverse, reverse)
	usable := r.forward - r.margin
	r.rate = max(fastest(rates, usable-hysteresis), min(r.rate, fastest(rates, usable)))
}

// lost takes in the fate of a turn's frames.
func (r *route) lost(missing, sent int) {
	switch {
	case 3*missing > sent:
		r.margin = min(r.margin+lossStep, maxMargin)
	case missing == 0:
		r.margin = max(r.margin-cleanStep, 0)
	}
}

// rates returns those for data, for polls and for answers. Silence slows them all.
func (r *route) rates(rates []Rate, silences int) (data, poll, answer int) {
	if silences >= 3 {
		return 0, 0, 0
	}
	limit := min(1, r.rate)
	return max(min(1, r.rate), r.rate-silences/2), min(limit, fastest(rates, r.forward-replyMargin)), min(1, fastest(rates, r.reverse-replyMargin))
}

func fastest(rates []Rate, strength float64) int {
	for i := len(rates) - 1; i > 0; i-- {
		if strength >= rates[i].Needs {
			return i
		}
	}
	return 0
}
