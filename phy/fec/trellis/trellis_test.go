package trellis

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestDecodeAgreesWithEnumeratingEveryPath(t *testing.T) {
	const states, inputs, labels, steps = 5, 4, 8, 5
	rng := rand.New(rand.NewPCG(1, 2))
	random := func(n int) []float32 {
		p := make([]float32, n)
		for i := range p {
			p[i] = float32(math.Exp(-8 * rng.Float64()))
		}
		return p
	}
	for trial := range 20 {
		code := New(states, inputs, labels, func(state, input int) (int, int) {
			return (2*state + input) % states, rng.IntN(labels)
		})
		e := Evidence{Labels: random(steps * labels), Inputs: random(steps * inputs), Terminated: trial%2 == 0}

		wantInputs, wantLabels := make([]float64, steps*inputs), make([]float64, steps*labels)
		path, sent := make([]byte, steps), make([]byte, steps)
		metrics, likeliest, most := make([]float32, len(e.Labels)), make([]byte, steps), 0.0
		for i, p := range e.Labels {
			metrics[i] = float32(100 * math.Log(float64(p)))
		}
		for index := range 1 << (2 * steps) {
			for k := range path {
				path[k] = byte(index >> (2 * k) & 3)
			}
			if end := code.Encode(sent, path); e.Terminated && end != 0 {
				continue
			}
			p := likelihood(e, sent, labels)
			most = max(most, p)
			for k := range path {
				p *= float64(e.Inputs[k*inputs+int(path[k])])
			}
			for k := range path {
				wantInputs[k*inputs+int(path[k])] += p
				wantLabels[k*labels+int(sent[k])] += p / float64(e.Labels[k*labels+int(sent[k])])
			}
		}

		gotInputs, gotLabels := make([]float32, steps*inputs), make([]float32, steps*labels)
		NewDecoder(code).Decode(gotInputs, gotLabels, e)
		compareRows(t, gotInputs, wantInputs, inputs)
		compareRows(t, gotLabels, wantLabels, labels)

		NewDecoder(code).Viterbi(likeliest, metrics, e.Terminated)
		if code.Encode(sent, likeliest); math.Abs(likelihood(e, sent, labels)/most-1) > 1e-3 {
			t.Errorf("Viterbi's path has likelihood %g, want %g", likelihood(e, sent, labels), most)
		}
	}
}

func likelihood(e Evidence, sent []byte, labels int) float64 {
	p := 1.0
	for k, label := range sent {
		p *= float64(e.Labels[k*labels+int(label)])
	}
	return p
}

func compareRows(t *testing.T, got []float32, want []float64, width int) {
	t.Helper()
	for at := 0; at < len(want); at += width {
		var total float64
		for _, p := range want[at : at+width] {
			total += p
		}
		for i := at; i < at+width; i++ {
			if !(math.Abs(float64(got[i])-want[i]/total) < 1e-5) {
				t.Fatalf("probability %d is %g, want %g", i, got[i], want[i]/total)
			}
		}
	}
}
