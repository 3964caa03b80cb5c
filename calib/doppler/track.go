package doppler

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// lightSpeed is in m/s.
const lightSpeed = 299_792_458

// A Point is the Doppler shift at one time.
type Point struct {
	Time   float64 // seconds, from any origin
	Offset float64 // Hz; positive while the two ends approach
}

// A Track is a shift against time: at least one point, in order of rising time.
type Track []Point

// Duration is the time from the first point to the last, in seconds.
func (t Track) Duration() float64 { return t[len(t)-1].Time - t[0].Time }

// At returns the offset in Hz and the drift in Hz/s. The track is straight between
// its points, and level beyond them.
func (t Track) At(time float64) (offset, drift float64) {
	next, found := slices.BinarySearchFunc(t, time, func(p Point, time float64) int { return cmp.Compare(p.Time, time) })
	if found {
		next++
	}
	if next == 0 || next == len(t) {
		return t[max(next-1, 0)].Offset, 0
	}
	a, b := t[next-1], t[next]
	drift = (b.Offset - a.Offset) / (b.Time - a.Time)
	return a.Offset + drift*(time-a.Time), drift
}

// Pass returns the track of a satellite from horizon to horizon, from time 0. Its
// orbit is a circle at an altitude in metres, over an Earth that does not turn. It
// peaks at an elevation in degrees, and its carrier is at freq Hz.
func Pass(altitude, elevation, freq float64) (Track, error) {
	const (
		earthRadius  = 6371e3
		earthGravity = 3.986004418e14 // GM, in m³/s²
		steps        = 4096
	)
	switch {
	case !(altitude >= 100e3 && altitude <= 40_000e3):
		return nil, fmt.Errorf("an altitude of %g km is out of range: use 100 to 40000", altitude/1e3)
	case !(elevation >= 0.1 && elevation <= 90):
		return nil, fmt.Errorf("a peak elevation of %g° is out of range: use 0.1 to 90", elevation)
	case !(freq > 0 && freq <= 1e12):
		return nil, fmt.Errorf("a carrier of %g Hz is out of range: use up to 1000 GHz", freq)
	}
	// With γ the angle at the Earth's centre between station and satellite,
	// cos γ = cos γ₀ · cos ωt, and range² = R² + r² − 2Rr·cos γ.
	orbit, peak := earthRadius+altitude, elevation*math.Pi/180
	omega := math.Sqrt(earthGravity / (orbit * orbit * orbit))
	nearest := math.Cos(math.Acos(earthRadius/orbit*math.Cos(peak)) - peak)
	half := math.Acos(earthRadius/orbit/nearest) / omega
	track := make(Track, steps+1)
	for i := range track {
		time := 2 * half * float64(i) / steps
		sin, cos := math.Sincos(omega * (time - half))
		distance := math.Sqrt(earthRadius*earthRadius + orbit*orbit - 2*earthRadius*orbit*nearest*cos)
		track[i] = Point{time, -earthRadius * orbit * omega * nearest * sin / distance / lightSpeed * freq}
	}
	return track, nil
}

// Speed returns how fast two ends approach, in m/s, if that shifts a carrier at
// freq Hz by offset Hz.
func Speed(offset, freq float64) float64 { return lightSpeed * offset / freq }
