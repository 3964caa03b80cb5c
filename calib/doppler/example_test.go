package doppler_test

import (
	"context"
	"fmt"
	"log"

	"github.com/skua-sdr/skua/calib/doppler"
	"github.com/skua-sdr/skua/radio"
)

func ExampleSweep() {
	var grid doppler.Grid
	grid.Values[doppler.Offset] = []float64{0, 20e3, 40e3}
	plan, err := doppler.GridPlan(grid, 5)
	if err != nil {
		log.Fatal(err)
	}
	result, err := doppler.Sweep{EbN0: 20}.Run(context.Background(), radio.Mode{Name: "fsk"}, plan)
	if err != nil {
		log.Fatal(err)
	}
	for _, t := range result.Tolerances() {
		fmt.Println(t.Axis, "holds to", t.Figure, t.Axis.Unit(), "and fails at", t.Fails)
	}
	// Output: offset holds to 20000 Hz and fails at [40000]
}
