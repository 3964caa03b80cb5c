package iqfile

import (
	"path/filepath"
	"regexp"
	"strings"

	"github.com/skua-sdr/skua/internal/quantity"
)

// facts is what one authority says of a recording. Zero means that it is silent.
type facts struct {
	format     format
	rate, freq float64
}

// extensions maps the extensions of raw files to their formats. The number in
// URH's (.complex16s) counts the bits of the pair.
var extensions = map[string]format{
	".cu8": cu8, ".complex16u": cu8,
	".cs8": cs8, ".ci8": cs8, ".sc8": cs8, ".c8": cs8, ".complex16s": cs8,
	".cs16": cs16, ".ci16": cs16, ".sc16": cs16, ".c16": cs16, ".complex32s": cs16,
	".cf32": cf32, ".fc32": cf32, ".cfile": cf32, ".complex": cf32,
	".s16":        s16,
	".cu16":       {kind: unsigned, bits: 16},
	".complex32u": {kind: unsigned, bits: 16},
	".cs32":       {kind: signed, bits: 32},
	".cf64":       {kind: float, bits: 64},
}

var (
	// gqrx_20240102_030405_868625000_2400000_fc.raw
	gqrxName = regexp.MustCompile(`gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc`)
	// HackRF-20240102_030405-433_92MHz-2MSps-2MHz.complex16s, with _ for the decimal point
	urhName = regexp.MustCompile(`-(\d+(?:[_.,]\d+)?[kmg]?)hz-(\d+(?:[_.,]\d+)?[kmg]?)sps`)
	// The words of a name. A point belongs to a word only inside a number.
	nameWord = regexp.MustCompile(`\d+[.,]\d+[a-z]+|[a-z0-9]+`)
	// By rtl_433's rule, a bare M marks a frequency and a bare k a rate.
	freqWord   = regexp.MustCompile(`^[\d.,]+(m|[kmg]?hz)$`)
	rateWord   = regexp.MustCompile(`^[\d.,]+(k|[km]?sps)$`)
	formatWord = regexp.MustCompile(`^c[usf]\d+$`)

	decimalPoint = strings.NewReplacer("_", ".", ",", ".")
)

// compressions maps extensions to the names of compressions.
var compressions = map[string]string{".gz": gzipName, ".gzip": gzipName, ".zst": zstdName, ".zstd": zstdName}

// splitName parts a path into its stem, its extension in lower case, and the
// compression that a further extension names.
func splitName(path string) (stem, extension, compression string) {
	last := filepath.Ext(path)
	if compression = compressions[strings.ToLower(last)]; compression != "" {
		path = strings.TrimSuffix(path, last)
		last = filepath.Ext(path)
	}
	return strings.TrimSuffix(path, last), strings.ToLower(last), compression
}

// parseName reads what recording programs put in the names of their files.
func parseName(path string) facts {
	_, extension, _ := splitName(path)
	named := facts{format: extensions[extension]}
	base := strings.ToLower(filepath.Base(path))

	if m := gqrxName.FindStringSubmatch(base); m != nil {
		named.freq, named.rate = nameQuantity(m[1]), nameQuantity(m[2])
		if !named.format.known() {
			named.format = cf32
		}
	} else if m := urhName.FindStringSubmatch(base); m != nil {
		named.freq, named.rate = nameQuantity(m[1]), nameQuantity(m[2])
	}
	for _, word := range nameWord.FindAllString(base, -1) {
		switch {
		case named.freq == 0 && freqWord.MatchString(word):
			named.freq = nameQuantity(word)
		case named.rate == 0 && rateWord.MatchString(word):
			named.rate = nameQuantity(word)
		case !named.format.known() && formatWord.MatchString(word):
			named.format = extensions["."+word]
		}
	}
	return named
}

// nameQuantity reads a number in a name, or gives zero for a word that only
// looks like one.
func nameQuantity(word string) float64 {
	value, err := quantity.Parse(decimalPoint.Replace(word))
	if err != nil {
		return 0
	}
	return value
}
