package live

import (
	"math"
	"time"
)

const (
	paceWindow = time.Second
	// paceSlack, in seconds, covers jitter and the drift of a poor crystal over a window.
	paceSlack = 0.02
)

// A Pace finds losses in a stream that reports none, by holding its samples
// against the clock. Delay comes and goes, so the least lag in a window is the
// true one, and a rise in that which outlasts a second window is a loss.
type Pace struct {
	rate       float64
	start, end time.Time // of the stream, and of this window
	samples    int64

	settled, previous, least float64 // lags, in seconds
}

// NewPace returns a Pace for a stream that has yet to start.
func NewPace(rate float64) Pace {
	return Pace{rate: rate, settled: math.Inf(1), previous: math.Inf(1), least: math.Inf(1)}
}

// Add takes samples that arrived at a time, and returns how many are newly known
// to be lost.
func (p *Pace) Add(samples int, now time.Time) (lost int64) {
	if p.start.IsZero() {
		p.start, p.end = now, now.Add(paceWindow)
	}
	p.samples += int64(samples)
	lag := now.Sub(p.start).Seconds() - float64(p.samples)/p.rate
	if now.After(p.end) {
		lasting := min(p.previous, p.least)
		// While a backlog drains the lag is still falling, and is not yet a loss.
		if draining := p.least < p.previous-paceSlack; !draining || lasting < p.settled {
			if rise := lasting - p.settled; rise > paceSlack {
				lost = int64(rise * p.rate)
			}
			p.settled = lasting
		}
		p.previous, p.least, p.end = p.least, lag, now.Add(paceWindow)
	}
	p.least = min(p.least, lag)
	return lost
}
