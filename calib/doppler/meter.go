package doppler

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/skua-sdr/skua/radio"
)

// maxRuns bounds what a Meter holds, with MaxProbes over all of them.
const maxRuns = 64

// A Meter counts the probes in one stream of packets. Its zero value is ready. It is
// not safe for concurrent use.
type Meter struct {
	// Ignored counts the packets that were not probes, came again, or passed the limits.
	Ignored int

	runs  []*run
	heard int
}

// A run is the probes of one sending.
type run struct {
	id      uint32
	mode    string
	plan    Plan
	period  time.Duration
	bytes   int
	airTime float64
	heard   map[int]Arrival
	latest  Arrival
}

// Add takes in a packet, and reports whether it began a run.
func (m *Meter) Add(packet radio.Packet) (first bool) {
	p, ok := parseProbe(packet.Payload)
	i := slices.IndexFunc(m.runs, func(r *run) bool {
		return r.id == p.run && r.mode == packet.Mode && r.plan.Probes == p.plan.Probes && slices.Equal(r.plan.Cells, p.plan.Cells)
	})
	if first = i < 0; !ok || m.heard == MaxProbes || first && len(m.runs) == maxRuns {
		m.Ignored++
		return false
	}
	if first {
		i = len(m.runs)
		m.runs = append(m.runs, &run{
			id: p.run, mode: packet.Mode, plan: p.plan, period: p.period, bytes: len(packet.Payload), airTime: packet.Duration, heard: map[int]Arrival{},
		})
	}
	r := m.runs[i]
	if _, again := r.heard[p.index]; again {
		m.Ignored++
		return false
	}
	r.latest = arrivalOf(packet, p.index, p.imposed)
	r.heard[p.index] = r.latest
	m.heard++
	return first
}

// Due is the time in the input by which every run heard so far should be over, in
// seconds. It is infinite until there is a run.
func (m *Meter) Due() float64 {
	// A radio may take longer than planned to start and end each burst.
	const slack, turnaround = 2, 0.1
	if len(m.runs) == 0 {
		return math.Inf(1)
	}
	var due float64
	for _, r := range m.runs {
		due = max(due, r.latest.Time+float64(r.plan.Probes-r.latest.Probe)*(r.period.Seconds()+turnaround)+slack)
	}
	return due
}

// Results returns one for each run, after so many seconds of input. A probe counts
// as sent only if its time fell within them.
func (m *Meter) Results(seconds float64) (results []Result) {
	for _, r := range m.runs {
		result := Result{Mode: r.mode, Plan: r.plan, Bytes: r.bytes, Gap: max(r.period-time.Duration(r.airTime*float64(time.Second)), 0)}
		for _, index := range slices.Sorted(maps.Keys(r.heard)) {
			result.Arrivals = append(result.Arrivals, r.heard[index])
		}
		from, to := r.window(result.Arrivals, seconds)
		result.tally(from, to)
		results = append(results, result)
	}
	return results
}

// window returns the range of probes that were on the air during the input.
func (r *run) window(arrivals []Arrival, seconds float64) (from, to int) {
	first, last := arrivals[0], arrivals[len(arrivals)-1]
	period, slack := r.period.Seconds(), r.airTime/10
	if last.Time > first.Time {
		period = (last.Time - first.Time) / float64(last.Probe-first.Probe)
	}
	fitting := func(seconds float64) int { return int(min(max((seconds+slack)/period, 0), MaxProbes)) }
	return max(first.Probe-fitting(first.Time), 0), min(last.Probe+1+fitting(seconds-last.Time-r.airTime), r.plan.Probes)
}
