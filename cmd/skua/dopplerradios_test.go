//go:build linux

package main

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/skua-sdr/skua/internal/usbrig"
)

func TestDopplerIsMeasuredBetweenRadios(t *testing.T) {
	air := filepath.Join(t.TempDir(), "air")
	plugRadios(t, usbrig.Settings{Unpaced: true, Air: air, PPM: 10})
	call(t, "doppler send --to hackrf --offsets -30k,30k,90k --packets 3 --gap 0 "+onAir)
	measure := strings.Fields("doppler measure --from rtlsdr --json " + onAir)

	plugRadios(t, usbrig.Settings{Unpaced: true, Air: air})
	cells := succeed(t, measure...).cells(t) // it ends by itself
	if len(cells) != 3 || cells[0].Received != 3 || cells[1].Received != 3 || cells[2].Sent != 3 || cells[2].Received != 0 {
		t.Fatalf("got %+v", cells)
	}
	// 10 ppm is 4339 Hz, and the synthesisers add their rounding.
	if c := cells[0]; math.Abs(c.Crystal-4339) > 300 || math.Abs(*c.Measured-c.Crystal-c.Offset) > 20 {
		t.Errorf("measured %v Hz, with a crystal of %v", *c.Measured, c.Crystal)
	}

	plugRadios(t, usbrig.Settings{Unpaced: true, Air: air, UnplugAt: 2 << 20})
	got := skua(t, "", measure...)
	if cells = got.cells(t); got.code != 1 || len(cells) != 3 || cells[0].Received != 3 || cells[2].Sent != 0 {
		t.Errorf("unplugged: %+v", got)
	}
}
