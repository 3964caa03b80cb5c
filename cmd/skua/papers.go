package main

import (
	"github.com/skua-sdr/skua/internal/sim"
	"github.com/skua-sdr/skua/internal/sim/cdma"
	"github.com/skua-sdr/skua/internal/sim/cooperative"
	"github.com/skua-sdr/skua/internal/sim/envelope"
	"github.com/skua-sdr/skua/internal/sim/multiuser"
	"github.com/skua-sdr/skua/internal/sim/selection"
)

// papers lists what reproduce checks. Each is also a subcommand of sim.
var papers = []sim.Paper{cdma.Paper, envelope.Paper, cooperative.Paper, selection.Paper, multiuser.Paper}
