package channel

import (
	"math"
	"math/bits"
	"math/rand/v2"
)

// Noise is a source of white complex Gaussian noise.
type Noise struct {
	counter uint64
	rare    *rand.Rand // for the one draw in 70 that needs more bits
}

// NewNoise returns the noise that belongs to a seed.
func NewNoise(seed uint64) *Noise {
	rare := rand.New(rand.NewPCG(seed, 0x6e6f697365))
	return &Noise{counter: rare.Uint64(), rare: rare}
}

// Add adds noise whose variance in one complex sample is power.
func (g *Noise) Add(samples []complex64, power float64) {
	sigma := float32(math.Sqrt(power / 2))
	counter := g.counter
	for n, x := range samples {
		// One step of wyrand serves both parts.
		counter += 0xa0761d6478bd642f
		high, low := bits.Mul64(counter, counter^0xe7037ed1a0b428db)
		random := high ^ low
		i, fastI := inCore(uint32(random))
		q, fastQ := inCore(uint32(random >> 32))
		if !fastI {
			i = g.nearEdge(uint8(random), i)
		}
		if !fastQ {
			q = g.nearEdge(uint8(random>>32), q)
		}
		samples[n] = complex(real(x)+sigma*i, imag(x)+sigma*q)
	}
	g.counter = counter
}

// Marsaglia and Tsang's ziggurat covers the density with 256 layers of equal
// area, the lowest of which holds the tail.
const (
	layerArea = 4.92867323399e-3
	tailStart = 3.6541528853610088
)

type layer struct {
	scale        float32 // half its width, over 2²³
	core         uint32  // draws smaller than this lie wholly under the curve
	bottom, roof float32
}

var layers = func() (table [256]layer) {
	width, inner, bottom := layerArea/bell(tailStart), tailStart, 0.0
	for i := range table {
		roof := bell(inner)
		table[i] = layer{float32(width / (1 << 23)), uint32(inner / width * (1 << 23)), float32(bottom), float32(roof)}
		width, bottom = inner, roof
		inner = math.Sqrt(-2 * math.Log(min(roof+layerArea/width, 1)))
	}
	return table
}()

func bell(x float64) float64 { return math.Exp(-x * x / 2) }

// inCore picks a layer by the low 8 bits and a point across it by the rest.
func inCore(random uint32) (x float32, accepted bool) {
	l, across := &layers[uint8(random)], int32(random)>>8
	return float32(across) * l.scale, uint32(across^across>>31) < l.core
}

// nearEdge settles a point that inCore could not accept.
func (g *Noise) nearEdge(index uint8, x float32) float32 {
	for index == 0 {
		beyond := g.rare.ExpFloat64() / tailStart
		if 2*g.rare.ExpFloat64() > beyond*beyond {
			return float32(math.Copysign(tailStart+beyond, float64(x)))
		}
	}
	l := &layers[index]
	if float64(l.bottom+g.rare.Float32()*(l.roof-l.bottom)) < bell(float64(x)) {
		return x
	}
	return float32(g.rare.NormFloat64())
}
