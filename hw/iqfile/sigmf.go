package iqfile

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"

	"github.com/skua-sdr/skua/internal/quantity"
)

const (
	metaExtension    = ".sigmf-meta"
	dataExtension    = ".sigmf-data"
	archiveExtension = ".sigmf"

	sigmfVersion = "1.2.5"

	// The SigMF extension that lists packets. A reader takes any version with
	// the same major number.
	extensionName    = "skua"
	extensionMajor   = "1"
	extensionVersion = extensionMajor + ".0.0"

	maxMetadataBytes = 64 << 20
	maxMetadataText  = "64 MiB"
	maxMetadataDepth = 64

	// maxOffset bounds counts of samples and bytes, so that sums cannot overflow.
	maxOffset = 1 << 53
)

var errMetadataSize = errors.New("its metadata is over the limit of " + maxMetadataText)

type sigmfGlobal struct {
	Datatype      string          `json:"core:datatype"`
	Version       string          `json:"core:version"`
	Rate          number          `json:"core:sample_rate,omitempty"`
	Channels      count           `json:"core:num_channels,omitempty"`
	Offset        count           `json:"core:offset,omitempty"`
	Dataset       string          `json:"core:dataset,omitempty"`
	TrailingBytes count           `json:"core:trailing_bytes,omitempty"`
	MetadataOnly  bool            `json:"core:metadata_only,omitempty"`
	Description   string          `json:"core:description,omitempty"`
	Recorder      string          `json:"core:recorder,omitempty"`
	Extensions    sigmfExtensions `json:"core:extensions,omitempty"`
	ListenFreq    float64         `json:"skua:frequency,omitempty"`
	Listened      sigmfListenings `json:"skua:listened,omitempty"`
}

type sigmfExtension struct {
	Name     string `json:"name"`
	Version  string `json:"version"`
	Optional bool   `json:"optional"`
}

type sigmfCapture struct {
	Start       count  `json:"core:sample_start"`
	Freq        number `json:"core:frequency,omitempty"`
	Time        string `json:"core:datetime,omitempty"`
	HeaderBytes count  `json:"core:header_bytes,omitempty"`
}

type sigmfAnnotation struct {
	Start    count             `json:"core:sample_start"`
	Samples  count             `json:"core:sample_count"`
	Label    string            `json:"core:label,omitempty"`
	Mode     string            `json:"skua:mode"`
	Settings map[string]string `json:"skua:settings,omitempty"`
	Payload  string            `json:"skua:payload"`
}

// count is a whole number, which some writers spell as 1024.0.
type count int64

func (c *count) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	value, err := strconv.ParseFloat(unquoted(text), 64)
	if err != nil || value < 0 || value > maxOffset || value != math.Trunc(value) {
		return fmt.Errorf("%.40q is not a count of samples or bytes", text)
	}
	*c = count(value)
	return nil
}

// number is a rate or a frequency, which some writers put in quotes.
type number float64

func (n *number) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	value, err := quantity.Parse(unquoted(text))
	if err != nil {
		return fmt.Errorf("a core:sample_rate or core:frequency of %.40q is not a number", unquoted(text))
	}
	*n = number(value)
	return nil
}

func unquoted(text []byte) string { return strings.Trim(string(text), `" `) }

// eachElement decodes a JSON array one element at a time. The lists below use
// it to keep only what matters, since 64 MiB of "{}," would fill gigabytes.
func eachElement[T any](array []byte, keep func(T) error) error {
	decoder := json.NewDecoder(bytes.NewReader(array))
	if open, err := decoder.Token(); err != nil || open == nil {
		return err
	} else if open != json.Delim('[') {
		return fmt.Errorf("%.20q should be a list", array)
	}
	var element, zero T
	for decoder.More() {
		element = zero
		if err := decoder.Decode(&element); err != nil {
			return err
		}
		if err := keep(element); err != nil {
			return err
		}
	}
	return nil
}

// sigmfExtensions keeps only Skua's own.
type sigmfExtensions []sigmfExtension

func (l *sigmfExtensions) UnmarshalJSON(array []byte) error {
	if bytes.HasPrefix(array, []byte("{")) {
		return nil // before SigMF 1.0 it was an object
	}
	return eachElement(array, func(e sigmfExtension) error {
		if e.Name == extensionName {
			*l = sigmfExtensions{e}
		}
		return nil
	})
}

type sigmfListenings []Listening

func (l *sigmfListenings) UnmarshalJSON(array []byte) error {
	return eachElement(array, func(e Listening) error {
		if e.Mode == "" {
			return errors.New("an entry of skua:listened has no mode")
		}
		*l = append(*l, e)
		return nil
	})
}

// sigmfCaptures keeps the captures that change something.
type sigmfCaptures []sigmfCapture

func (l *sigmfCaptures) UnmarshalJSON(array []byte) error {
	var last sigmfCapture
	return eachElement(array, func(c sigmfCapture) error {
		if c.HeaderBytes > 0 || c.Freq != last.Freq && c.Freq != 0 {
			*l, last = append(*l, c), c
		}
		return nil
	})
}

// sigmfAnnotations keeps the packets, and how far any annotation reaches.
type sigmfAnnotations struct {
	packets []sigmfAnnotation
	end     count
}

func (l *sigmfAnnotations) UnmarshalJSON(array []byte) error {
	return eachElement(array, func(a sigmfAnnotation) error {
		l.end = max(l.end, a.Start+a.Samples)
		if a.Payload != "" {
			l.packets = append(l.packets, a)
		}
		return nil
	})
}

// sigmfMetadata is a .sigmf-meta file as read.
type sigmfMetadata struct {
	Global      *sigmfGlobal     `json:"global"`
	Captures    sigmfCaptures    `json:"captures"`
	Annotations sigmfAnnotations `json:"annotations"`
}

// readMetadata parses a .sigmf-meta file whose size may be unknownLength.
func readMetadata(r io.Reader, size int64) (*sigmfMetadata, error) {
	if size > maxMetadataBytes {
		return nil, errMetadataSize
	}
	text, err := io.ReadAll(io.LimitReader(r, maxMetadataBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxMetadataBytes {
		return nil, errMetadataSize
	}
	text = toUTF8(text)
	if nestsDeeper(text, maxMetadataDepth) {
		return nil, fmt.Errorf("its metadata is nested deeper than the limit of %d", maxMetadataDepth)
	}
	var m sigmfMetadata
	if err := json.Unmarshal(text, &m); err != nil {
		return nil, explainJSON(err, text)
	}
	if m.Global == nil {
		return nil, errors.New(`its metadata is not SigMF: there is no "global" object`)
	}
	slices.SortStableFunc(m.Captures, func(a, b sigmfCapture) int { return cmp.Compare(a.Start, b.Start) })
	return &m, nil
}

func explainJSON(err error, text []byte) error {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		if !utf8.Valid(text) {
			return errors.New("its metadata is not valid JSON, nor UTF-8: if it is in a code page, save it as UTF-8")
		}
		return fmt.Errorf("its metadata is not valid JSON: line %d: %w", 1+bytes.Count(text[:syntax.Offset], []byte("\n")), err)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("its metadata is not SigMF: %q cannot be a JSON %.40s", cmp.Or(wrong.Field, "the document"), wrong.Value)
	}
	return fmt.Errorf("its metadata is not SigMF: %w", err)
}

// toUTF8 decodes text that starts with an ASCII character, as JSON and XML do,
// from UTF-8 or UTF-16, with or without a byte-order mark.
func toUTF8(text []byte) []byte {
	if len(text) < 2 {
		return text
	}
	order := unicode.LittleEndian
	switch {
	case text[0] == 0xFF && text[1] == 0xFE, text[1] == 0:
	case text[0] == 0xFE && text[1] == 0xFF, text[0] == 0:
		order = unicode.BigEndian
	default:
		return bytes.TrimPrefix(text, []byte("\uFEFF"))
	}
	decoded, err := unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(text)
	if err != nil {
		return text
	}
	return decoded
}

func nestsDeeper(text []byte, limit int) bool {
	depth, quoted := 0, false
	for i := 0; i < len(text) && depth <= limit; i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
	}
	return depth > limit
}

// index turns one of SigMF's absolute sample numbers into a place in the data.
func (m *sigmfMetadata) index(sample count) int64 {
	if sample >= m.Global.Offset {
		sample -= m.Global.Offset
	}
	return int64(sample)
}

// format is the format that the metadata states, which is unknown only if the
// caller gave one.
func (m *sigmfMetadata) format(given format) (format, error) {
	f, err := parseFormat(m.Global.Datatype)
	switch {
	case m.Global.Channels == 2 && f.real && given.known() && !given.real:
		return f, nil
	case m.Global.Channels == 2 && f.real:
		f.real = false
		return f, optionErrorf("it holds 2 channels of real samples (%s), not IQ; if they are I and Q after all, give --format %v", m.Global.Datatype, f)
	case m.Global.Channels > 1:
		return f, fmt.Errorf("it interleaves %d channels (core:num_channels), and only one can be read: split it first", m.Global.Channels)
	case err == nil || given.known():
		return f, nil
	case m.Global.Datatype == "":
		return f, optionErrorf("its metadata has no core:datatype: give --format (%s)", formatList)
	}
	return f, optionErrorf("its core:datatype %.40q is not a SigMF datatype: give --format (%s)", m.Global.Datatype, formatList)
}

// packets fills in what the Skua extension says.
func (m *sigmfMetadata) packets(info *Info, warn warnFunc) error {
	for _, e := range m.Global.Extensions {
		if major, _, _ := strings.Cut(strings.TrimPrefix(e.Version, "v"), "."); major != extensionMajor {
			warn("ignoring its packet annotations: they are version %.20q, and this Skua reads %s.x", e.Version, extensionMajor)
			return nil
		}
	}
	info.ListenFreq, info.Listened = m.Global.ListenFreq, m.Global.Listened
	for _, a := range m.Annotations.packets {
		payload, err := hex.DecodeString(strings.Join(strings.Fields(a.Payload), ""))
		if err != nil {
			return fmt.Errorf("the skua:payload of its annotation at sample %d is not hex", a.Start)
		}
		info.Annotations = append(info.Annotations,
			Annotation{Start: m.index(a.Start), Samples: int64(a.Samples), Mode: a.Mode, Settings: a.Settings, Payload: payload})
	}
	slices.SortStableFunc(info.Annotations, func(a, b Annotation) int { return cmp.Compare(a.Start, b.Start) })
	return nil
}
