package air

import (
	"fmt"
	"math"
	"slices"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/channel"
)

const (
	// noisePower is 40 dB below full scale, which 8-bit recordings still resolve.
	noisePower = 1e-4
	// leastPower keeps a stray sample from being raised to the level of a burst.
	leastPower = 1e-4
	// burstGap zeros in a row end a burst.
	burstGap = 32
	// latency, in seconds and then in samples, lets a path's filter see ahead, and its
	// clock run fast.
	latency        = 1e-3
	latencySamples = 32
)

// A sender is a member's transmitter.
type sender struct {
	keyed, ended bool
	queue        []complex64
	at           int64 // when queue[0] goes out
	played, done int64

	inBurst bool
	flights []*flight
}

// A flight is a burst on its way to one listener.
type flight struct {
	to   *member
	path *channel.Path
	at   int64 // when its next sample arrives
}

func (s *server) starved(m *member) bool {
	return m.keyed && !m.ended && m.at < s.now+int64(s.block) && len(m.queue) < lookAhead*s.block
}

// step carries one block.
func (s *server) step() error {
	for _, m := range s.members {
		if err := s.play(m); err != nil {
			return fmt.Errorf("the path from station %d: %w", m.station, err)
		}
	}
	for _, m := range s.members {
		s.hear(m)
	}
	s.now += int64(s.block)
	return nil
}

func (s *server) play(m *member) error {
	end := s.now + int64(s.block)
	if !m.keyed || m.at >= end {
		return nil
	}
	for m.at < end && len(m.queue) > 0 {
		due := m.queue[:min(int(end-m.at), len(m.queue))]
		n := slices.IndexFunc(due, func(x complex64) bool { return x != 0 })
		switch {
		case m.inBurst:
			n = min(len(due), burstLength(m.queue[:min(len(due)+burstGap, len(m.queue))]))
			for _, f := range m.flights {
				s.scratch = f.path.Process(s.scratch[:0], due[:n])
				s.land(f, s.scratch)
			}
			if n < len(due) {
				s.endBurst(m)
			}
		case n < 0:
			n = len(due)
		case n == 0:
			if err := s.startBurst(m); err != nil {
				return err
			}
		}
		m.queue, m.at, m.played = m.queue[n:], m.at+int64(n), m.played+int64(n)
	}
	m.tell(msgPlayed, m.played, nil)
	if len(m.queue) == 0 && m.ended {
		s.unkey(m)
	} else if m.at < end { // it has stalled, and its burst is broken
		s.endBurst(m)
		m.at = end
	}
	return nil
}

// burstLength is where the first gap starts.
func burstLength(samples []complex64) int {
	zeros := 0
	for i, x := range samples {
		if x != 0 {
			zeros = 0
		} else if zeros++; zeros == burstGap {
			return i + 1 - burstGap
		}
	}
	return len(samples)
}

func (s *server) startBurst(m *member) error {
	m.inBurst = true
	if s.stats.Bursts++; s.random.Float64() < s.Loss {
		s.stats.Blanked++
		return nil
	}
	start := m.queue[:min(len(m.queue), (lookAhead-1)*s.block)]
	start = start[:burstLength(start)]
	power := max(leastPower, channel.Energy(start)/float64(len(start)))
	for _, to := range s.members {
		var detuned float64
		if m.freq != 0 && to.freq != 0 {
			detuned = m.freq - to.freq
		}
		if to == m || !to.listening || math.Abs(detuned) >= s.Rate/2 {
			continue
		}
		p := Path{SNR: DefaultSNR}
		if s.Path != nil {
			p = s.Path(m.station, to.station, s.time(m.at))
		}
		if s.random.Float64() < p.Loss {
			continue
		}
		drawn, all := p.Field.Draw(s.random), p.Impairments
		all.Gain += p.SNR + dsp.Decibels(noisePower/power)
		all.Delay, all.Phase, all.Seed = all.Delay+drawn.Delay, all.Phase+drawn.Phase, drawn.Seed
		all.Offset, all.Drift, all.Clock = all.Offset+drawn.Offset+detuned, all.Drift+drawn.Drift, all.Clock+drawn.Clock
		path, err := channel.NewPath(all, s.Rate)
		if err != nil {
			return err
		}
		m.flights = append(m.flights, &flight{to, path, m.at + int64(latency*s.Rate) + latencySamples})
	}
	return nil
}

func (s *server) endBurst(m *member) {
	for _, f := range m.flights {
		s.scratch = f.path.Flush(s.scratch[:0])
		s.land(f, s.scratch)
	}
	m.inBurst, m.flights = false, nil
}

func (s *server) unkey(m *member) {
	s.endBurst(m)
	m.keyed, m.ended, m.deafUntil, m.done = false, false, m.at+s.turnaround, m.done+1
	m.tell(msgDone, m.done, nil)
}

// land adds a flight's next samples to what its listener will hear.
func (s *server) land(f *flight, samples []complex64) {
	from := int(f.at - s.now)
	if f.at += int64(len(samples)); from < 0 {
		from, samples = 0, samples[min(-from, len(samples)):]
	}
	if f.to.listening {
		if missing := from + len(samples) - len(f.to.heard); missing > 0 {
			f.to.heard = append(f.to.heard, make([]complex64, missing)...)
		}
		dsp.AddScaled(f.to.heard[from:][:len(samples)], samples, 1)
	}
}

func (s *server) hear(m *member) {
	if !m.listening {
		return
	}
	signal := m.heard[:min(len(m.heard), s.block)]
	if m.ahead < depth { // or else it has stalled
		if m.keyed {
			m.deafUntil = s.now + int64(s.block)
		}
		if m.deafUntil > s.now {
			m.tell(msgDeaf, m.deafUntil, nil)
		}
		if m.ahead++; m.keyed {
			m.tell(msgBlock, s.now, nil)
		} else {
			m.tell(msgBlock, s.now, signal)
		}
	}
	m.heard = m.heard[:copy(m.heard, m.heard[len(signal):])]
}
