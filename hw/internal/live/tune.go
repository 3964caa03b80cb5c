package live

import (
	"fmt"
	"math"

	"github.com/skua-sdr/skua/hw"
)

const (
	// The centre is kept between these distances, in Hz, from the signal's edge:
	// clear of the DC spike's skirt and of leakage from a crystal that is off.
	wantedGuard = 250e3
	leastGuard  = 20e3

	maxPPM = 1000
)

// Offset is how far below a signal to tune, so that DC and carrier leakage miss
// it while it stays within the usable width. It is 0 if that cannot be.
func Offset(bandwidth, usable float64) float64 {
	guard := min(wantedGuard, usable/2-bandwidth)
	if bandwidth <= 0 || guard < leastGuard {
		return 0
	}
	return math.Floor((bandwidth/2+guard)/1e3) * 1e3
}

// Correct returns the frequency to ask of a radio whose crystal is ppm fast, for
// its true centre to be the given one, and what its samples then mean.
func Correct(centre, rate, ppm float64) (ask float64, actual hw.Tuning, err error) {
	if !(math.Abs(ppm) <= maxPPM) {
		return 0, actual, ConfigErrorf("a clock error of %g ppm is beyond ±%d", ppm, maxPPM)
	}
	crystal := 1 + ppm*1e-6
	return math.Round(centre / crystal), hw.Tuning{Rate: math.Round(rate*crystal*1e3) / 1e3, Freq: centre}, nil
}

type configError string

func (e configError) Error() string      { return string(e) }
func (configError) Is(target error) bool { return target == hw.ErrConfig }

// ConfigErrorf returns an error that matches [hw.ErrConfig].
func ConfigErrorf(format string, args ...any) error { return configError(fmt.Sprintf(format, args...)) }
