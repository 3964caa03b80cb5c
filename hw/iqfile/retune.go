package iqfile

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/skua-sdr/skua/internal/quantity"
)

// A retune is a sample at which a recording's centre frequency changes.
type retune struct {
	start int64
	freq  float64
}

// A retuner gives a recording with several centres a single one. The zero value
// changes nothing.
type retuner struct {
	ahead                []retune // the first is in force
	centre, wanted, rate float64
}

// newRetuner may move info.Freq to a centre whose band holds the wanted
// frequency.
func newRetuner(retunes []retune, info *Info, wanted float64, warn warnFunc) retuner {
	if len(retunes) < 2 {
		return retuner{}
	}
	t := retuner{ahead: retunes, wanted: wanted, rate: info.Rate}
	first := slices.IndexFunc(retunes, t.covers)
	if wanted == 0 || first < 0 {
		warn("it was retuned from %s to %s at sample %d; each capture is read about its own centre unless --freq picks one frequency",
			quantity.Format(retunes[0].freq, "Hz"), quantity.Format(retunes[1].freq, "Hz"), retunes[1].start)
		return retuner{}
	}
	t.centre, info.Freq = retunes[first].freq, retunes[first].freq
	return t
}

func (t *retuner) covers(r retune) bool { return math.Abs(r.freq-t.wanted) < t.rate/2 }

// apply shifts samples, the first of which is at position. Where the wanted
// frequency was not recorded it leaves silence.
func (t *retuner) apply(samples []complex64, position int64) {
	if t.ahead == nil {
		return
	}
	for i := range samples {
		at := position + int64(i)
		for len(t.ahead) > 1 && t.ahead[1].start <= at {
			t.ahead = t.ahead[1:]
		}
		if now := t.ahead[0]; !t.covers(now) {
			samples[i] = 0
		} else if now.freq != t.centre {
			_, turn := math.Modf((now.freq - t.centre) / t.rate * float64(at))
			samples[i] *= complex64(cmplx.Rect(1, 2*math.Pi*turn))
		}
	}
}
