// Package linefit tracks a quantity that changes at a steady rate through a
// burst, such as timing under a clock error or frequency under drift.
package linefit

import "math"

// A Line is the weighted least-squares line through all measurements so far,
// which is a Kalman filter with no process noise.
type Line struct {
	w, wt, wtt float64 // the normal equations
	wx, wtx    float64
}

// New returns a line believed to pass within sigma of value at time t, with a
// slope within slopeSigma of 0.
func New(t, value, sigma, slopeSigma float64) Line {
	l := Line{wtt: 1 / (slopeSigma * slopeSigma)}
	l.Add(t, value, 1/(sigma*sigma))
	return l
}

// Add takes in a measurement whose weight is the inverse of its variance.
func (l *Line) Add(t, value, weight float64) {
	l.w += weight
	l.wt += weight * t
	l.wtt += weight * t * t
	l.wx += weight * value
	l.wtx += weight * t * value
}

// At is the line's value at time t.
func (l *Line) At(t float64) float64 { return (l.wx + l.Slope()*(l.w*t-l.wt)) / l.w }

// Slope is the line's rate of change.
func (l *Line) Slope() float64 { return (l.w*l.wtx - l.wt*l.wx) / l.determinant() }

// Sigma is the standard error of At(t).
func (l *Line) Sigma(t float64) float64 {
	return math.Sqrt((l.wtt - 2*t*l.wt + t*t*l.w) / l.determinant())
}

// SlopeSigma is the standard error of Slope.
func (l *Line) SlopeSigma() float64 { return math.Sqrt(l.w / l.determinant()) }

func (l *Line) determinant() float64 { return l.w*l.wtt - l.wt*l.wt }
