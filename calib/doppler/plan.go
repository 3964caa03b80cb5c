package doppler

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// Limits on a plan.
const (
	MaxCells  = 4096
	MaxProbes = 1 << 20
)

// A Cell is the Doppler of one burst.
type Cell struct {
	Offset float64 // Hz, as the burst starts
	Drift  float64 // Hz/s
	Spread float64 // Hz: the greatest shift in Rayleigh fading; 0 for no fading
}

// An Axis is one of the three values of a cell.
type Axis int

// The axes.
const (
	Offset Axis = iota
	Drift
	Spread
)

// Axes lists them in order.
var Axes = [...]Axis{Offset, Drift, Spread}

func (a Axis) String() string { return [...]string{"offset", "drift", "spread"}[a] }

// Unit is "Hz" or "Hz/s".
func (a Axis) Unit() string { return [...]string{"Hz", "Hz/s", "Hz"}[a] }

// On returns the cell's value on an axis.
func (c Cell) On(a Axis) float64 { return [...]float64{c.Offset, c.Drift, c.Spread}[a] }

// With returns the cell with another value on an axis.
func (c Cell) With(a Axis, value float64) Cell {
	*[...]*float64{&c.Offset, &c.Drift, &c.Spread}[a] = value
	return c
}

// A Grid lists the values to try on each axis. An axis with none stays at 0.
type Grid struct {
	Values [len(Axes)][]float64

	// Separate varies one axis at a time, with the others at their mildest. Otherwise
	// every combination is a cell.
	Separate bool
}

// Mildest is the cell whose values are nearest to 0.
func (g Grid) Mildest() (c Cell) {
	for _, a := range Axes {
		for i, v := range g.Values[a] {
			if i == 0 || math.Abs(v) < math.Abs(c.On(a)) {
				c = c.With(a, v)
			}
		}
	}
	return c
}

// tidied returns the grid with each value once, to the resolution of a probe.
func (g Grid) tidied() (Grid, error) {
	for _, a := range Axes {
		if len(g.Values[a]) > MaxCells {
			return g, errCells
		}
		var values []float64
		for _, v := range g.Values[a] {
			if !(math.Abs(v) <= maxShift) || a == Spread && v < 0 {
				return g, fmt.Errorf("the %v cannot be %g %s: the limit is %g, and a spread is not negative", a, v, a.Unit(), maxShift)
			}
			if v = fromMillis(toMillis(v)); !slices.Contains(values, v) {
				values = append(values, v)
			}
		}
		if g.Values[a] = values; values == nil {
			g.Values[a] = []float64{0}
		}
	}
	return g, nil
}

var errCells = fmt.Errorf("the lists make more than the limit of %d cells: shorten them, or vary one axis at a time", MaxCells)

func (g Grid) cells() ([]Cell, error) {
	var cells []Cell
	if !g.Separate {
		cells = []Cell{{}}
	}
	mildest := g.Mildest()
	for _, a := range Axes {
		var more []Cell
		bases := cells
		if g.Separate {
			more, bases = cells, []Cell{mildest}
		}
		for _, base := range bases {
			for _, v := range g.Values[a] {
				if c := base.With(a, v); !g.Separate || a == Offset || c != mildest {
					more = append(more, c)
				}
				if len(more) > MaxCells {
					return nil, errCells
				}
			}
		}
		cells = more
	}
	return cells, nil
}

// A Kind is a way of choosing each probe's Doppler.
type Kind int

// The kinds of plan.
const (
	Plain  Kind = iota // none is imposed: the platform really moves
	OnGrid             // each cell in turn
	OnPass             // evenly along a track, whose cells are equal stretches of time
)

// A Plan says what Doppler each of a run's probes gets. Probe i is in cell
// i·len(Cells)/Probes.
type Plan struct {
	Kind   Kind
	Probes int
	Cells  []Cell
	Grid   Grid // if the kind is OnGrid

	// These are set where a pass was planned, and are not in its probes.
	track Track
	step  float64 // seconds of it from one probe to the next
}

// PlainPlan returns a plan of so many probes with nothing imposed.
func PlainPlan(probes int) (Plan, error) {
	return Plan{Kind: Plain, Probes: probes, Cells: []Cell{{}}}, checkProbes(probes)
}

// GridPlan returns a plan with so many packets in each cell of a grid. Offsets
// change slowest, and spreads fastest.
func GridPlan(g Grid, packets int) (Plan, error) {
	g, err := g.tidied()
	if err != nil {
		return Plan{}, err
	}
	cells, err := g.cells()
	if err != nil {
		return Plan{}, err
	}
	p := Plan{Kind: OnGrid, Probes: min(packets, MaxProbes+1) * len(cells), Cells: cells, Grid: g}
	return p, checkProbes(p.Probes)
}

// passCells is odd, so that one cell has the closest approach.
const passCells = 9

// PassPlan returns a plan of so many probes, step seconds of a track apart from its
// start. A cell has its probes' mean Doppler, to three digits.
func PassPlan(track Track, probes int, step float64) (Plan, error) {
	if err := checkProbes(probes); err != nil {
		return Plan{}, err
	}
	p := Plan{Kind: OnPass, Probes: probes, Cells: make([]Cell, min(passCells, probes)), track: track, step: step}
	for i := range probes {
		c, sum := p.Imposed(i), &p.Cells[p.cellOf(i)]
		if !(math.Abs(c.Offset) <= maxShift && math.Abs(c.Drift) <= maxShift) {
			return Plan{}, fmt.Errorf("the pass reaches %g Hz and %g Hz/s: the limit of each is %g", c.Offset, c.Drift, maxShift)
		}
		sum.Offset, sum.Drift = sum.Offset+c.Offset, sum.Drift+c.Drift
	}
	for k, sum := range p.Cells {
		n := float64(p.firstOf(k+1) - p.firstOf(k))
		p.Cells[k] = Cell{Offset: threeDigits(sum.Offset / n), Drift: threeDigits(sum.Drift / n)}
	}
	return p, nil
}

func threeDigits(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', 2, 64), 64)
	return fromMillis(toMillis(x))
}

func checkProbes(probes int) error {
	if probes < 1 {
		return errors.New("there must be at least 1 packet")
	}
	if probes > MaxProbes {
		return fmt.Errorf("that makes more than the limit of %d probes: send fewer packets", MaxProbes)
	}
	return nil
}

func (p Plan) cellOf(probe int) int { return int(int64(probe) * int64(len(p.Cells)) / int64(p.Probes)) }

// firstOf is the first probe of a cell.
func (p Plan) firstOf(cell int) int {
	return int((int64(cell)*int64(p.Probes) + int64(len(p.Cells)) - 1) / int64(len(p.Cells)))
}

// Imposed returns a probe's Doppler.
func (p Plan) Imposed(probe int) Cell {
	if p.track == nil {
		return p.Cells[p.cellOf(probe)]
	}
	offset, drift := p.track.At(p.track[0].Time + float64(probe)*p.step)
	return Cell{Offset: offset, Drift: drift}
}

// Reach is how far the plan moves any part of a burst of so many seconds, in Hz.
func (p Plan) Reach(airTime float64) (reach float64) {
	for i := range p.Probes {
		reach = max(reach, p.Imposed(i).reach(airTime))
	}
	return reach
}

func (c Cell) reach(airTime float64) float64 {
	return max(math.Abs(c.Offset), math.Abs(c.Offset+c.Drift*airTime)) + c.Spread
}
