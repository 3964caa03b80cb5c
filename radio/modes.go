package radio

import (
	"github.com/skua-sdr/skua/phy"
	"github.com/skua-sdr/skua/phy/channel"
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

var modes = []ModeInfo{}
