package radio

import (
	"github.com/skua-sdr/skua/phy"
	"github.com/skua-sdr/skua/phy/channel"
	"github.com/skua-sdr/skua/phy/walsh"
)

// A ModeInfo is one row of the table of modes.
type ModeInfo struct {
	Name    string
	Summary string

	// Field is the field channel: what two cheap radios do to this mode's bursts.
	Field channel.Field

	// Settings names the fields of Mode that apply, as [Settings] does.
	Settings []string

	// flatShare is the share of the bandwidth over which a spread signal's
	// spectrum is flat. It is 0 if excising narrowband interferers would harm.
	flatShare float64

	build func(Mode) (phy.Waveform, error)
}

// DefaultMode is the name that an empty one stands for.
const DefaultMode = "dmary"

var modes = []ModeInfo{
	walshMode("dmary", walsh.DMary, "Spread spectrum that stands fast fading: differential Walsh chips, Reed-Solomon"),
	walshMode("dds", walsh.DDS, "Spread spectrum, differential on spreading chips"),
	walshMode("walsh", walsh.Plain, "Spread spectrum with plain Walsh words"),
	walshMode("deep", walsh.Deep, "The most sensitive: Walsh words, decoded iteratively"),
}

func walshMode(name string, scheme walsh.Scheme, summary string) ModeInfo {
	return ModeInfo{
		Name: name, Summary: summary,
		Field:     channel.Field{Offset: 50e3, Drift: 2e3, Clock: 40},
		Settings:  []string{"bandwidth", "max-offset", "code", "detector"},
		flatShare: 0.7,
		build: func(m Mode) (phy.Waveform, error) {
			return walsh.New(walsh.Config{
				Scheme: scheme, Code: m.Code, Bandwidth: m.Bandwidth, MaxOffset: m.MaxOffset, Detector: walsh.Detector(m.Detector),
			})
		},
	}
}
