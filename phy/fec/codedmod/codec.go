package codedmod

import (
	"slices"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/fec/trellis"
	"github.com/skua-sdr/skua/phy/internal/framing"
	"github.com/skua-sdr/skua/phy/qam"
)

// The paper's interleavers, in symbols.
const (
	ShortInterleaver = 112
	LongInterleaver  = 1120
)

// A Codec handles codewords of one length, each interleaved within itself. An input
// is the Bits of one symbol. It holds scratch space, so each goroutine needs its own.
type Codec struct {
	scheme  Scheme
	points  Constellation
	code    *code
	decoder *trellis.Decoder

	// places[j][k] is where step k's label is sent, or in BICM its bit j.
	places [][]int

	// turbo[k] is the step whose input TTCM's second encoder takes at its step k.
	turbo []int

	inputs, labels                         []byte
	channel, rows, priors, posterior, gain []float32
	odds                                   [][maxLabelBits]float64
}

const maxLabelBits = 4

// NewCodec returns a codec for one of [Schemes], with any States that it allows, and
// for codewords of so many symbols, which must be more than its Tail.
func NewCodec(s Scheme, symbols int) *Codec {
	c := &Codec{scheme: s, points: s.Constellation(), inputs: make([]byte, symbols), labels: make([]byte, symbols)}
	if s.Kind == Uncoded {
		return c
	}
	c.code = s.code()
	c.decoder = trellis.NewDecoder(c.code.Trellis)
	random := framing.SplitMix(symbols)
	c.places = [][]int{random.Permutation(symbols)}
	switch s.Kind {
	case TTCM:
		// Even steps stay even, so that each input's parity is sent by one encoder.
		halves := [2][]int{random.Permutation((symbols + 1) / 2), random.Permutation(symbols / 2)}
		for k := range symbols {
			c.turbo = append(c.turbo, 2*halves[k%2][k/2]+k%2)
		}
	case BICM, BICMID:
		for range s.Bits {
			c.places = append(c.places, random.Permutation(symbols))
		}
	}
	return c
}

// Inputs is how many a codeword carries.
func (c *Codec) Inputs() int { return len(c.inputs) - c.scheme.Tail() }

// Encode writes the codeword that carries inputs.
func (c *Codec) Encode(dst []complex64, inputs []byte) {
	copy(c.inputs, inputs[:c.Inputs()])
	if c.scheme.Kind == Uncoded {
		for k, input := range c.inputs {
			dst[k] = c.points[input]
		}
		return
	}
	c.code.terminate(c.labels, c.inputs)
	state := 0
	for k, from := range c.turbo {
		var label int
		if state, label = c.code.Step(state, int(c.inputs[from])); k%2 == 1 {
			c.labels[from] = byte(label)
		}
	}
	sent := c.inputs
	clear(sent)
	for j := range c.scheme.labelBits() {
		for k, place := range c.places[j%len(c.places)] {
			sent[place] |= c.labels[k] & (1 << j)
		}
	}
	for i, label := range sent {
		dst[i] = c.points[label]
	}
}

// Decode writes the likeliest inputs, given a look at each symbol of a codeword.
func (c *Codec) Decode(inputs []byte, looks []qam.Look) {
	looks, width := looks[:len(c.inputs)], len(c.points)
	c.rows = dsp.Resize(c.rows, len(looks)*width)
	switch c.scheme.Kind {
	case Uncoded:
		for k, l := range looks {
			c.inputs[k] = byte(c.points.Nearest(l.Value))
		}
	case TCM:
		for k, place := range c.places[0] {
			c.points.score(c.rows[k*width:], looks[place])
		}
		c.decoder.Viterbi(c.inputs, c.rows, true)
	default:
		c.channel, c.posterior = dsp.Resize(c.channel, len(c.rows)), dsp.Resize(c.posterior, len(c.rows)/2)
		for i, l := range looks {
			c.points.weigh(c.channel[i*width:], l)
		}
		if c.scheme.Kind == TTCM {
			c.decodeTurbo()
		} else {
			c.decodeBits()
		}
	}
	copy(inputs[:c.Inputs()], c.inputs)
}

// decide picks each input from its posterior, and reports whether more iterations
// would be wasted. order, unless it is nil, gives each row's step.
func (c *Codec) decide(order []int) (sure bool) {
	const tolerated = 1e-5 // wrong inputs expected in a codeword
	var doubt float32
	width := c.code.Inputs()
	for k := range c.inputs {
		row := c.posterior[k*width:][:width]
		best := slices.Index(row, dsp.Most(row))
		for input, p := range row {
			if input != best {
				doubt += p
			}
		}
		if order != nil {
			k = order[k]
		}
		c.inputs[k] = byte(max(best, 0))
	}
	return doubt < tolerated
}
