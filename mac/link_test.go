package mac

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

var testKey = []byte("0123456789abcdef")

// nearWrap starts every flow a few frames before its sequence numbers wrap.
type nearWrap struct{ rand.Source }

func (s nearWrap) Uint64() uint64 { return s.Source.Uint64() | 0xfffffff0<<32 }

// A ledger follows one direction of a link.
type ledger struct {
	from, to *node
	sent     [][]byte
	// excused are the packets that were in the sender's hands when it crashed.
	excused map[int]bool
}

func (l *ledger) send(size int) {
	if data := numbered(len(l.sent), size); l.from.send(l.to, data) {
		l.sent = append(l.sent, data)
	}
}

func (l *ledger) excusePending() {
	for number := range l.sent {
		if !slices.ContainsFunc(l.from.outcomes, func(o Outcome) bool { return numberOf(o.Data) == number }) {
			l.excused[number] = true
		}
	}
}

func (l *ledger) settled() bool { return len(l.from.outcomes)+len(l.excused) >= len(l.sent) }

func (l *ledger) audit() error {
	arrived, last := map[int]bool{}, -1
	for _, p := range l.to.got {
		number := numberOf(p.Data)
		if number <= last {
			return fmt.Errorf("packet %d arrived after %d", number, last)
		}
		if !bytes.Equal(p.Data, l.sent[number]) {
			return fmt.Errorf("packet %d arrived changed", number)
		}
		arrived[number], last = true, number
	}
	reports := map[int]int{}
	for _, o := range l.from.outcomes {
		if reports[numberOf(o.Data)]++; o.Err == nil && !arrived[numberOf(o.Data)] {
			return fmt.Errorf("packet %d was lost in silence", numberOf(o.Data))
		}
	}
	for number := range l.sent {
		if reports[number] != 1 && !l.excused[number] {
			return fmt.Errorf("packet %d was reported %d times", number, reports[number])
		}
	}
	return nil
}

func TestPacketsArriveOnceAndInOrderOrAreReported(t *testing.T) {
	var total Stats
	var restarts, wraps int
	if seed := flag.Lookup("rapid.seed"); seed.Value.String() == "0" {
		_ = seed.Value.Set("1") // -rapid.seed=N tries others
	}
	rapid.Check(t, func(rt *rapid.T) {
		w := newWorld(t, rapid.Uint64().Draw(rt, "seed"))
		w.tick = 10 * ms
		w.loseShare(rapid.Float64Range(0, 0.6).Draw(rt, "loss"))
		w.repeat, w.delay = rapid.Float64Range(0, 0.4).Draw(rt, "repeat"), rapid.Float64Range(0, 0.3).Draw(rt, "delay")
		s := Settings{Tries: rapid.SampledFrom([]int{2, 16}).Draw(rt, "tries"), FrameBytes: rapid.SampledFrom([]int{96, 1024}).Draw(rt, "frame")}
		if rapid.Bool().Draw(rt, "keyed") {
			s.Key, s.Encrypt = testKey, rapid.Bool().Draw(rt, "encrypted")
		}
		a, b := w.add(s, middleRate, fastRate), w.add(s, middleRate, fastRate)
		if s.Relay = rapid.Bool().Draw(rt, "relay"); s.Relay {
			w.add(s, middleRate, fastRate)
		}
		if rapid.Bool().Draw(rt, "wrap") {
			for _, n := range w.nodes {
				n.config.Random = nearWrap{n.config.Random}
				w.restart(n)
			}
		}
		ledgers := []*ledger{{from: a, to: b, excused: map[int]bool{}}, {from: b, to: a, excused: map[int]bool{}}}
		for range 60 {
			l := ledgers[w.random.IntN(2)]
			switch w.random.IntN(20) {
			case 0:
				l.excusePending()
				w.restart(l.from)
				restarts++
			case 1:
				l.send(4 + w.random.IntN(MaxPacket-3))
			default:
				for range w.random.IntN(8) {
					l.send(4 + w.random.IntN(1500))
				}
			}
			w.run(time.Duration(w.random.IntN(1500)) * ms)
			if slices.ContainsFunc(a.out, func(o *outflow) bool { return o.open && o.base < o.first }) {
				wraps++
			}
		}
		w.runUntil(time.Hour, func() bool { return ledgers[0].settled() && ledgers[1].settled() })
		w.run(20 * time.Second) // for late frames
		for _, l := range ledgers {
			if err := l.audit(); err != nil {
				rt.Fatal(err)
			}
			for _, o := range l.from.outcomes {
				if o.Err == nil {
					total.Delivered++
				} else {
					total.Undelivered++
				}
			}
		}
	})
	t.Logf("%d packets delivered and %d reported, over %d restarts", total.Delivered, total.Undelivered, restarts)
	if wraps == 0 || restarts == 0 || total.Undelivered == 0 || total.Delivered < total.Undelivered {
		t.Errorf("the runs did not cover enough: %d wraps, %d restarts, %+v", wraps, restarts, total)
	}
}

func expectNumbers(t *testing.T, n *node, count int) {
	t.Helper()
	var got, want []int
	for i := range count {
		want = append(want, i)
	}
	for _, p := range n.got {
		got = append(got, numberOf(p.Data))
	}
	if !slices.Equal(got, want) {
		t.Fatalf("station %v got %v, want 0 to %d", n.config.Addr, got, count-1)
	}
}

// transfer sends so many numbered packets, and waits for their fate.
func (w *world) transfer(from, to *node, count, size int) {
	w.tb.Helper()
	sent, reported := 0, len(from.outcomes)
	w.runUntil(time.Hour, func() bool {
		for sent < count && from.send(to, numbered(reported+sent, size)) {
			sent++
		}
		return len(from.outcomes) == reported+count
	})
}

func TestAFifthLostCostsNoPacket(t *testing.T) {
	for seed := range uint64(20) {
		w := newWorld(t, seed)
		w.loseShare(0.2)
		a, b := w.add(Settings{}, slowRate), w.add(Settings{}, slowRate)
		for i := range 100 {
			a.send(b, numbered(i, 80))
			b.send(a, numbered(i, 80))
		}
		w.runUntil(2*time.Minute, func() bool { return len(a.outcomes)+len(b.outcomes) == 200 })
		expectNumbers(t, a, 100)
		expectNumbers(t, b, 100)
	}
}

func TestPacketsOfEverySizeCross(t *testing.T) {
	w := newWorld(t, 1)
	a, b := w.add(Settings{}, fastRate), w.add(Settings{}, fastRate)
	for i, size := range []int{0, 1, 1009, 1010, 2018, MaxPacket} {
		data := numbered(i, size)[:size]
		a.send(b, data)
		if w.run(10 * time.Second); len(b.got) != i+1 || !bytes.Equal(b.got[i].Data, data) {
			t.Fatalf("a packet of %d bytes did not arrive", size)
		}
	}
	if err := a.Send(Packet{To: 2, Data: make([]byte, MaxPacket+1)}); err == nil || errors.Is(err, ErrQueueFull) {
		t.Errorf("an oversized packet gave %v", err)
	}
}

func TestWhatCannotBeDeliveredIsReported(t *testing.T) {
	w := newWorld(t, 1)
	a, b := w.add(Settings{}, slowRate), w.add(Settings{}, slowRate)
	expect := func(p Packet, want error, within time.Duration) {
		t.Helper()
		a.outcomes = nil
		if err := a.Send(p); err != nil {
			t.Fatal(err)
		}
		w.runUntil(within, func() bool { return len(a.outcomes) > 0 })
		if !errors.Is(a.outcomes[0].Err, want) {
			t.Errorf("the outcome is %v, want %v", a.outcomes[0].Err, want)
		}
	}
	expect(Packet{To: 9, Port: testPort}, ErrNoAnswer, 45*time.Second)
	expect(Packet{To: 2, Port: testPort + 1}, ErrRefused, 2*time.Second)
	expect(Packet{To: 2, Port: testPort}, nil, 2*time.Second)

	// A restart between packets costs none, but one before an acknowledgement leaves doubt.
	w.restart(b)
	w.run(time.Second)
	expect(Packet{To: 2, Port: testPort}, nil, 3*time.Second)
	a.outcomes, b.got = nil, nil
	a.send(b, nil)
	w.runUntil(time.Second, func() bool { return len(b.got) > 0 })
	w.restart(b)
	if w.run(5 * time.Second); len(b.got) != 1 || len(a.outcomes) != 1 || !errors.Is(a.outcomes[0].Err, ErrRestarted) {
		t.Errorf("%d arrived, with the outcomes %v", len(b.got), a.outcomes)
	}

	a.send(b, nil)
	if a.Stop(); !errors.Is(a.outcomes[1].Err, ErrStopped) {
		t.Errorf("stopping gave %v", a.outcomes[1].Err)
	}
}

func TestAStalledReaderHoldsTheSenderBack(t *testing.T) {
	w := newWorld(t, 1)
	a, b := w.add(Settings{}, fastRate), w.add(Settings{}, fastRate)
	b.stalled = true
	sent := 0
	fill := func() {
		for a.send(b, numbered(sent, 1000)) {
			sent++
		}
	}
	for range 600 {
		fill()
		w.run(time.Second)
	}
	if stats := a.Stats(); sent > 400 || stats.Undelivered > 0 || stats.AirTime > 20*time.Second {
		t.Errorf("in ten minutes %d packets were taken, with %+v", sent, stats)
	}
	b.stalled = false
	w.run(30 * time.Second)
	expectNumbers(t, b, sent)
}

func jain(shares []float64) float64 {
	var sum, squares float64
	for _, x := range shares {
		sum, squares = sum+x, squares+x*x
	}
	return sum * sum / (float64(len(shares)) * squares)
}

func TestSaturatedStationsShareTheChannel(t *testing.T) {
	for _, c := range []struct {
		stations int
		least    float64
	}{{1, 0.8}, {2, 0.7}, {8, 0.6}} {
		for rate, bitRate := range map[*Rate]float64{&slowRate: 9530, &fastRate: 192000} {
			const length = time.Minute
			worstShare, worstFairness := 1.0, 1.0
			for seed := range uint64(8) {
				w := newWorld(t, seed)
				w.capture = seed%4 >= 2
				for range c.stations + 1 {
					w.add(Settings{}, *rate)
				}
				senders, sink := w.nodes[1:], w.nodes[0]
				// Half the time one station already has the channel when the others come.
				for ; w.now < time.Duration(seed%2)*2*time.Second; w.run(100 * ms) {
					senders[0].saturate(sink, 1009)
				}
				sink.got = nil
				for end := w.now + length; w.now < end; w.run(100 * ms) {
					for _, n := range senders {
						n.saturate(sink, 1009)
					}
				}
				var shares []float64
				var sum float64
				for _, n := range senders {
					shares = append(shares, 8*float64(sink.bytesFrom(n))/length.Seconds()/bitRate)
					sum += shares[len(shares)-1]
				}
				worstShare, worstFairness = min(worstShare, sum), min(worstFairness, jain(shares))
			}
			t.Logf("%d stations at %.0f bit/s: %.1f%% of it, fairness %.3f", c.stations, bitRate, 100*worstShare, worstFairness)
			if worstShare < c.least || worstFairness < 0.9 {
				t.Error("that is too little")
			}
		}
	}
}

func TestALightUserIsNotKeptWaiting(t *testing.T) {
	w := newWorld(t, 1)
	light, sink := w.add(Settings{}, middleRate), w.add(Settings{}, middleRate)
	heavy := []*node{w.add(Settings{}, middleRate), w.add(Settings{}, middleRate), w.add(Settings{}, middleRate)}
	for i := range 20 {
		light.send(sink, numbered(i, 20))
		w.runUntil(20*time.Second, func() bool {
			for _, n := range heavy {
				n.saturate(sink, 1000)
			}
			return len(light.outcomes) > i
		})
	}
}

func TestDutyCycleHoldsOverEveryHour(t *testing.T) {
	for _, limit := range []float64{0.01, 0.1} {
		w := newWorld(t, 1)
		w.tick = 20 * ms
		s := Settings{DutyCycle: limit, Callsign: "N0CALL"}
		a, b := w.add(s, slowRate), w.add(s, slowRate)
		var used []time.Duration
		for ; w.now < 90*time.Minute; w.run(time.Second) {
			a.saturate(b, 1000)
			b.saturate(a, 1000)
			used = append(used, a.Stats().AirTime)
		}
		var most time.Duration
		for i := 3600; i < len(used); i++ {
			most = max(most, used[i]-used[i-3600])
		}
		if share := most.Hours(); share > limit || share < 0.8*limit || a.Stats().Undelivered > 0 {
			t.Errorf("with a limit of %g the busiest hour used %.4f, with %+v", limit, share, a.Stats())
		}
	}
	if _, err := NewLink(Config{Settings: Settings{DutyCycle: 1e-4}, Rates: []Rate{slowRate}}); err == nil {
		t.Error("a duty cycle that one frame would break was accepted")
	}
}

func TestTimeoutFollowsASlowPeer(t *testing.T) {
	w := newWorld(t, 1)
	a, b := w.add(Settings{}, middleRate), w.add(Settings{}, middleRate)
	b.config.Turnaround = 450 * ms // so it answers 400 ms late
	w.restart(b)
	for range 30 {
		w.transfer(a, b, 1, 100)
	}
	before := a.Stats().Sent
	for range 10 {
		w.transfer(a, b, 1, 100)
	}
	expectNumbers(t, b, 40)
	if sent := a.Stats().Sent - before; sent != 20 {
		t.Errorf("ten packets took %d frames, not a poll and a data frame each", sent)
	}
}

func TestRateFollowsTheLink(t *testing.T) {
	rates := []Rate{slowRate, middleRate, fastRate}
	w := newWorld(t, 1)
	a, b := w.add(Settings{}, rates...), w.add(Settings{}, rates...)
	var usable int // the fastest rate that works, whatever the strength says
	var used [3]time.Duration
	w.loses = func(from, _ *node, t Transmission) bool {
		if from == a {
			used[t.Rate] += rates[t.Rate].AirTime(len(t.Frame))
		}
		return t.Rate > usable
	}
	for _, step := range []struct {
		strength float64
		usable   int
	}{{80, 2}, {45, 0}, {57, 1}, {80, 2}, {80, 1}, {80, 0}} {
		w.strength, usable, used = step.strength, step.usable, [3]time.Duration{}
		for end := w.now + 3*time.Minute; w.now < end; w.run(time.Second) {
			a.saturate(b, 1000)
		}
		if share := used[usable].Seconds() / (used[0] + used[1] + used[2]).Seconds(); share < 0.7 || a.Stats().Undelivered > 0 {
			t.Errorf("with %+v the rates were used for %v, and %d packets given up", step, used, a.Stats().Undelivered)
		}
	}
}

func TestRelayCarriesALinkWithNoDirectPath(t *testing.T) {
	for relays := 1; relays <= 2; relays++ {
		w := newWorld(t, 1)
		a, b := w.add(Settings{Key: testKey}, middleRate), w.add(Settings{Key: testKey}, middleRate)
		for range relays {
			w.add(Settings{Key: testKey, Relay: true}, middleRate)
		}
		w.loses = func(from, to *node, _ Transmission) bool { return from == a && to == b || from == b && to == a }
		w.transfer(a, b, 100, 500)
		expectNumbers(t, b, 100)
		if stats := a.Stats(); stats.Joined < 90 || stats.Undelivered > 0 {
			t.Errorf("with %d relays the source did %+v", relays, stats)
		}
	}
}

func TestBroadcastsReachEveryoneOnce(t *testing.T) {
	for _, key := range [][]byte{nil, testKey} {
		w := newWorld(t, 1)
		w.repeat = 0.5
		s := Settings{Key: key, Encrypt: key != nil}
		a, b, c := w.add(s, middleRate), w.add(s, middleRate), w.add(s, middleRate)
		w.run(time.Second)
		w.transfer(a, nil, 5, 2500)
		w.run(20 * time.Second)
		expectNumbers(t, b, 5)
		expectNumbers(t, c, 5)
	}
}

func TestCallSignIsSentInTheClearEveryTenMinutes(t *testing.T) {
	w := newWorld(t, 1)
	w.tick = 20 * ms
	a, b := w.add(Settings{Key: testKey, Encrypt: true, Callsign: "N0CALL-1"}, slowRate), w.add(Settings{Key: testKey}, slowRate)
	var times []time.Duration
	b.config.Identified = func(Addr, string) { times = append(times, w.now) }
	w.restart(b)
	for range 15 {
		a.send(b, []byte("a secret"))
		w.run(time.Minute)
	}
	w.run(time.Hour)
	// The last follows the last packet, and then there is nothing more to identify.
	if len(times) != 3 || times[0] > time.Second || times[1] > 10*time.Minute || times[2] > times[1]+10*time.Minute {
		t.Errorf("it identified at %v", times)
	}
	air := bytes.Join(w.recorded, nil)
	if !bytes.Contains(air, []byte("N0CALL-1")) || bytes.Contains(air, []byte("secret")) || len(b.got) != 15 {
		t.Errorf("%d packets arrived, and the air held %q", len(b.got), air)
	}
}
