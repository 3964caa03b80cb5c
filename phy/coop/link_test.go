package coop

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/skua-sdr/skua/phy"
	"github.com/skua-sdr/skua/phy/channel"
	"github.com/skua-sdr/skua/phy/coop/alamouti"
	"github.com/skua-sdr/skua/phy/internal/phytest"
)

var (
	field = channel.Field{Offset: 20e3, Drift: 300, Clock: 40}
	both  = []alamouti.Role{1, 2}
)

// A link sends random packets through the field channel, one to a stream.
type link struct {
	Config
	roles     []alamouti.Role
	bytes     int
	ebN0      float64
	apart     float64 // the roles start up to so many symbols apart
	faded     bool
	receivers int // 0 for 1
	adjust    func(alamouti.Role, *channel.Impairments)
}

func (l link) hear(tb testing.TB, payload []byte, rng *rand.Rand) (samples []complex64) {
	tb.Helper()
	var energy float64
	start, late := 500+1000*rng.Float64(), l.roles[rng.IntN(len(l.roles))]
	for _, l.Role = range l.roles {
		w := phytest.Must(New(l.Config))
		burst := phytest.Must(w.Modulate(nil, payload))
		m := field.Draw(rng)
		if m.Delay += start; l.Role == late {
			m.Delay += l.apart * symbolSamples * rng.Float64()
		}
		if l.faded {
			m.Fading.Model = channel.Rayleigh
		}
		if l.adjust != nil {
			l.adjust(l.Role, &m)
		}
		samples = phytest.Arrive(samples, w, burst, m)
		energy += channel.Energy(burst)
	}
	channel.NewNoise(rng.Uint64()).Add(samples, channel.NoisePower(energy, len(payload), l.ebN0))
	return samples
}

// deliver returns how many of so many packets came out, each at most once from each
// receiver.
func (l link) deliver(tb testing.TB, packets int) (delivered int) {
	tb.Helper()
	w := phytest.Must(New(Config{Detector: l.Detector}))
	for seed := range uint64(packets) {
		rng := rand.New(rand.NewPCG(seed, 2))
		payload := phytest.Payload(rng, l.bytes)
		var failed []phy.Soft
		heard := false
		for range max(1, l.receivers) {
			copies := 0
			for _, f := range phytest.Receive(w, l.hear(tb, payload, rng)) {
				if f.Payload == nil {
					failed = append(failed, f.Soft)
				} else if copies, heard = copies+1, true; copies > 1 || !bytes.Equal(f.Payload, payload) {
					tb.Errorf("packet %d came out wrong, or twice", seed)
				}
			}
		}
		if !heard && len(failed) > 1 {
			got, _ := failed[0].Combine(phy.Best, failed[1:])
			heard = bytes.Equal(got, payload)
		}
		if heard {
			delivered++
		}
	}
	return delivered
}
