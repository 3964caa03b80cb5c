package walsh

import (
	"math"
	"sync"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/fec/rs"
)

const (
	formatVersion = 1

	lengthBits    = 10
	headerCount   = 1 << (2 + lengthBits)
	longestHeader = 10
)

// A header is a Reed-Solomon word with three data symbols: the format's version,
// then the scheme and the length in 12 bits. They are few enough to try them all.
type header struct {
	scheme Scheme
	bytes  int
}

func headerAt(index int) header {
	return header{Scheme(index >> lengthBits), index&(1<<lengthBits-1) + 1}
}

// headerWords holds every header. A shorter layout sends the start of each.
var headerWords = sync.OnceValue(func() *[headerCount][longestHeader]byte {
	code, _ := rs.New(symbolBits, longestHeader, 3) // these sizes are valid
	words := new([headerCount][longestHeader]byte)
	for i := range words {
		words[i] = [longestHeader]byte{formatVersion, byte(i / rows), byte(i % rows)}
		code.Encode(words[i][:])
	}
	return words
})

func (l *layout) headerSymbols(h header) []byte {
	return headerWords()[int(h.scheme)<<lengthBits|(h.bytes-1)][:l.header]
}

// Each way to read a header takes a row of correlations for each symbol, scaled
// to noise of unit variance. It returns the likeliest header with its surprise.

// readWordHeader needs the carrier to hold for a symbol, and gains if it holds
// throughout.
func readWordHeader(z [][rows]complex64) (header, float64) {
	var steady, unsteady int
	var mostSteady, mostUnsteady float32
	words := headerWords()
	for i := range words {
		var sum complex64
		var power float32
		for k := range z {
			v := z[k][words[i][k]%rows]
			sum += v
			power += dsp.Norm(v)
		}
		if p := dsp.Norm(sum); p > mostSteady {
			steady, mostSteady = i, p
		}
		if power > mostUnsteady {
			unsteady, mostUnsteady = i, power
		}
	}
	coherent, incoherent := float64(mostSteady)/float64(len(z)), powerSurprise(mostUnsteady, len(z))
	if coherent > incoherent {
		return headerAt(steady), coherent
	}
	return headerAt(unsteady), incoherent
}

// readChipHeader takes the differential detector's correlations.
func readChipHeader(z [][rows]complex64) (header, float64) {
	var best int
	var most float32
	words := headerWords()
	for i := range words {
		var sum float32
		for k := range z {
			sum += real(z[k][words[i][k]%rows])
		}
		if sum > most {
			best, most = i, sum
		}
	}
	return headerAt(best), float64(most*most) / float64(len(z))
}

// powerSurprise is about -ln of the chance that n samples of unit noise have so
// much power between them. It lets sums of different kinds be compared.
func powerSurprise(power float32, n int) float64 {
	ratio := float64(power) / float64(n)
	if ratio <= 1 {
		return 0
	}
	return float64(n) * (ratio - 1 - math.Log(ratio))
}
