package doppler

import (
	"cmp"
	"math"
	"slices"
)

// A Tolerance is the unbroken range of an axis over which 90% were delivered. It
// grows outwards from the mildest cell, with the other axes at their mildest.
type Tolerance struct {
	Axis Axis

	// Holds is false if the mildest cell failed. There is then no range.
	Holds    bool
	From, To float64

	// Fails lists the failed values next to the range. If it is empty, the limit lies
	// beyond what was tried.
	Fails []float64

	// Figure is the greatest magnitude up to which every value tried held.
	Figure float64
}

// Line returns the rows along an axis through the mildest cell, from the lowest
// value, without those in which nothing was sent.
func (r Result) Line(a Axis) (line []Row) {
	mildest := r.Plan.Grid.Mildest()
	for _, row := range r.Rows {
		if row.Sent > 0 && row.With(a, 0) == mildest.With(a, 0) {
			line = append(line, row)
		}
	}
	slices.SortFunc(line, func(x, y Row) int { return cmp.Compare(x.On(a), y.On(a)) })
	return line
}

// Tolerances returns one for each axis on which a grid imposed anything.
func (r Result) Tolerances() (tolerances []Tolerance) {
	if r.Plan.Kind != OnGrid {
		return nil
	}
	for _, a := range Axes {
		if line := r.Line(a); len(line) > 0 && !slices.Equal(r.Plan.Grid.Values[a], []float64{0}) {
			tolerances = append(tolerances, toleranceOf(a, line))
		}
	}
	return tolerances
}

func toleranceOf(a Axis, line []Row) Tolerance {
	size := func(i int) float64 { return math.Abs(line[i].On(a)) }
	low := 0
	for i := range line {
		if size(i) < size(low) || size(i) == size(low) && line[i].Holds() {
			low = i
		}
	}
	if !line[low].Holds() {
		return Tolerance{Axis: a, Fails: []float64{line[low].On(a)}}
	}
	high := low
	for low > 0 && line[low-1].Holds() {
		low--
	}
	for high+1 < len(line) && line[high+1].Holds() {
		high++
	}
	t, failing := Tolerance{Axis: a, Holds: true, From: line[low].On(a), To: line[high].On(a)}, math.Inf(1)
	for _, i := range []int{low - 1, high + 1} {
		if i >= 0 && i < len(line) {
			t.Fails, failing = append(t.Fails, line[i].On(a)), min(failing, size(i))
		}
	}
	for i := low; i <= high; i++ {
		if size(i) < failing {
			t.Figure = max(t.Figure, size(i))
		}
	}
	return t
}
