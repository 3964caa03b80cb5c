package iqfile

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"os"
	"regexp"
)

// ReadOptions says what a recording does not, or corrects what it does. The zero
// value leaves everything to the recording.
type ReadOptions struct {
	Format string  // "cu8", "cs8", "cs16", "cf32", "s16", or any SigMF datatype
	Rate   float64 // samples per second
	Freq   float64 // radio frequency at 0 Hz of the samples

	// ListenFreq is the radio frequency that the caller is after. It stands in
	// for Freq only if nothing states one. If the radio was retuned during the
	// recording, the parts are shifted to keep this frequency in one place.
	ListenFreq float64

	SwapIQ bool         // the recorder stored Q first
	Stdin  io.Reader    // what "-" reads; os.Stdin if nil
	Warn   func(string) // hears of faults that reading gets past; may be nil
}

// contents is a recording with its container opened.
type contents struct {
	source  *stream
	samples io.Reader // the bytes of the samples and nothing else
	bytes   int64     // how many, or unknownLength
	stated  facts
	info    Info // the fields that only a container knows

	retunes   []retune
	described int64 // how many samples the metadata speaks of
}

// Open opens a recording, or standard input for "-". A SigMF pair is named by
// either file or by their stem. A prefix such as "cs16:" gives the format.
//
// For a pipe, Open waits for the first bytes unless options gives both the
// format and the rate.
func Open(path string, options ReadOptions) (*Reader, error) {
	path, prefix := cutFormatPrefix(path)
	options.Format = cmp.Or(options.Format, prefix)
	return open(path, options, func(given facts, warn warnFunc) (*contents, error) {
		return openContainer(path, options.Stdin, given, warn)
	})
}

func open(path string, options ReadOptions, container func(given facts, warn warnFunc) (*contents, error)) (*Reader, error) {
	given, err := options.facts()
	if err != nil {
		return nil, err
	}
	name := path
	if path == pipeName {
		name = "standard input"
	}
	warn := warnAbout(name, options.Warn)

	c, err := container(given, warn)
	if err != nil {
		return nil, named(name, err)
	}
	f, err := c.settle(given, parseName(path), warn)
	if err != nil {
		return nil, named(name, errors.Join(err, c.source.Close()))
	}
	return newReader(name, c, f, options, warn), nil
}

func (o ReadOptions) facts() (facts, error) {
	given := facts{rate: o.Rate, freq: o.Freq}
	if err := checkTuning(o.Rate, cmp.Or(o.Freq, o.ListenFreq)); err != nil {
		return given, optionError(err.Error())
	}
	var err error
	if o.Format != "" {
		given.format, err = parseFormat(o.Format)
	}
	return given, err
}

// formatPrefix needs two letters, to leave Windows drives alone.
var formatPrefix = regexp.MustCompile(`^(\w{2,}):(.+)$`)

// cutFormatPrefix reads rtl_433's "cs16:path", unless a file has that very name.
func cutFormatPrefix(path string) (rest, prefix string) {
	if m := formatPrefix.FindStringSubmatch(path); m != nil && !exists(path) && (m[2] == pipeName || exists(m[2])) {
		return m[2], m[1]
	}
	return path, ""
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func openContainer(path string, stdin io.Reader, given facts, warn warnFunc) (*contents, error) {
	if path == pipeName {
		if stdin == nil {
			stdin = os.Stdin
		}
		return openBytes(pipeStream(stdin), path, given, warn)
	}
	stem, extension, _ := splitName(path)
	switch {
	case (extension == archiveExtension || extension == ".tar" || extension == ".tgz") && exists(path):
		return openArchive(path, given, warn)
	case extension == metaExtension:
		return openPair(stem, path, "", given, warn)
	case extension == dataExtension:
		if meta := findBeside(stem, metaExtension); meta != "" {
			return openPair(stem, meta, path, given, warn)
		}
		if exists(path) {
			warn("there is no %s file beside it", metaExtension)
		}
	case !exists(path):
		if meta := findBeside(path, metaExtension); meta != "" {
			return openPair(path, meta, "", given, warn)
		}
		if exists(path + archiveExtension) {
			return openArchive(path+archiveExtension, given, warn)
		}
	case namesDataset(stem+metaExtension, path):
		return openPair(stem, stem+metaExtension, path, given, warn)
	}
	s, err := fileStream(path)
	if err != nil {
		return nil, err
	}
	c, err := openBytes(s, path, given, warn)
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return c, nil
}

// openBytes opens WAV or raw samples, whichever the first bytes show.
func openBytes(s *stream, path string, given facts, warn warnFunc) (*contents, error) {
	raw := &contents{source: s, bytes: unknownLength, info: Info{Container: "raw"}}
	_, extension, _ := splitName(path)
	if !s.regular && given.format.known() && given.rate != 0 && extension != wavExtension {
		// Nothing needs the first bytes yet, and they may be long in coming.
		raw.samples = &lateReader{stream: s, warn: warn}
		return raw, nil
	}
	if err := s.decompress(); err != nil {
		return nil, err
	}
	switch {
	case isWAV(s):
		return openWAV(s, warn)
	case extension == wavExtension && !given.format.known():
		return nil, optionErrorf("it has no WAV header: if it holds raw samples, give --format (%s)", formatList)
	}
	raw.samples, raw.bytes = s, s.size
	return raw, nil
}

// lateReader puts off the look for compression and a WAV header until the first
// read.
type lateReader struct {
	stream  *stream
	warn    warnFunc
	samples io.Reader
}

func (l *lateReader) Read(p []byte) (int, error) {
	if l.samples == nil {
		if err := l.stream.decompress(); err != nil {
			return 0, err
		}
		if l.samples = l.stream; isWAV(l.stream) {
			wav, err := openWAV(l.stream, l.warn)
			if err != nil {
				return 0, err
			}
			l.samples = wav.samples
		}
	}
	return l.samples.Read(p)
}

// strongest picks the first fact that is stated.
func strongest[T comparable](given, stated, named T) (T, Origin) {
	var silent T
	switch {
	case given != silent:
		return given, FromOption
	case stated != silent:
		return stated, FromMetadata
	case named != silent:
		return named, FromName
	}
	return silent, ""
}

// settle decides the format, rate and frequency, and completes c.info.
func (c *contents) settle(given, named facts, warn warnFunc) (format, error) {
	info := &c.info
	var f format
	f, info.FormatFrom = strongest(given.format, c.stated.format, named.format)
	info.Rate, info.RateFrom = strongest(given.rate, c.stated.rate, named.rate)
	info.Freq, info.FreqFrom = strongest(given.freq, c.stated.freq, named.freq)
	if !f.known() {
		return f, missingFormat(bufio.NewReaderSize(c.samples, sniffBytes), c.source.regular, info.Rate != 0)
	}
	if info.Rate == 0 {
		return f, optionErrorf("nothing states its sample rate: give --rate, such as --rate 2.4M")
	}
	if err := checkTuning(info.Rate, info.Freq); err != nil {
		return f, errors.New(err.Error() + " (from its " + string(info.RateFrom) + "); --rate and --freq override the recording")
	}
	if info.RateFrom == FromMetadata && named.rate != 0 && named.rate != info.Rate {
		warn("its name says %.0f S/s and its metadata %.0f S/s; using the metadata", named.rate, info.Rate)
	}
	info.Format, info.Compression, info.Samples = f.String(), c.source.compression, unknownLength
	if c.bytes != unknownLength {
		info.Samples = c.bytes / int64(f.size())
	}
	return f, nil
}
