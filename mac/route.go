package mac

import "time"

const (
	hysteresis  = 1 // dB more that a faster rate needs, until it is in use
	replyMargin = 4 // dB: polls and answers are short, and cost a whole turn if lost

	// A rate is left, however strong the signal, once it loses over mostLoss of its
	// frames, or after so many silences that the slowest was tried and answered.
	mostLoss     = 0.55
	mostSilences = 3
	lossMemory   = 8 // frames
)

// A route is what a sender has measured of the way to a peer and back.
type route struct {
	forward, reverse float64 // dB-Hz
	rate             int

	loss float64 // recent share of frames
	// The rate stays at or below ceiling for so many more turns, which double with each strike.
	ceiling, turns, strikes int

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
	r.rate = max(fastest(rates, r.forward-hysteresis), min(r.rate, fastest(rates, r.forward)))
	if r.turns > 0 {
		r.rate = min(r.rate, r.ceiling)
	}
}

// answered takes in the fate of a turn, and how many silences came before it.
func (r *route) answered(missing, sent, silences int) {
	r.loss += (float64(missing) - r.loss*float64(sent)) / float64(sent+lossMemory)
	switch {
	case r.rate > 0 && silences >= mostSilences:
		r.demote(0)
	case r.rate > 0 && r.loss > mostLoss:
		r.demote(r.rate - 1)
	case r.turns > 0:
		r.turns--
	case missing < sent/2 || missing == 0 && silences == 0:
		r.strikes = 0
	}
}

func (r *route) demote(to int) {
	r.ceiling, r.turns, r.strikes, r.loss = to, 1<<min(r.strikes, 5), r.strikes+1, 0
}

// rates returns those for data, for polls and for answers. The last two go no faster
// than the second rate.
func (r *route) rates(rates []Rate, silences int) (data, poll, answer int) {
	if silences >= mostSilences {
		return 0, 0, 0
	}
	limit := min(1, r.rate)
	return r.rate, min(limit, fastest(rates, r.forward-replyMargin)), min(limit, fastest(rates, r.reverse-replyMargin))
}

func fastest(rates []Rate, strength float64) int {
	for i := len(rates) - 1; i > 0; i-- {
		if strength >= rates[i].Needs {
			return i
		}
	}
	return 0
}
