package iqfile

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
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

	// Crafted metadata could take fifteen times its size in memory, but for these.
	// Skua's own reaches 64 MiB first.
	maxKept          = 700_000 // packets, or captures that change something
	maxSettingsBytes = 4096

	// maxOffset bounds counts of samples and bytes, so that sums cannot overflow.
	maxOffset = 1 << 53
)

var errMetadataSize = errors.New("its metadata is over the limit of " + maxMetadataText)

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
	if size == unknownLength {
		size = maxMetadataBytes // untouched pages cost nothing, where doubling would take four times the limit
	}
	buffer := bytes.NewBuffer(make([]byte, 0, size+1+bytes.MinRead))
	if _, err := buffer.ReadFrom(io.LimitReader(r, maxMetadataBytes+1)); err != nil {
		return nil, err
	}
	text := buffer.Bytes()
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
	return fmt.Errorf("its metadata cannot be used: %w", err)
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
	info.Annotations = slices.Grow(info.Annotations, len(m.Annotations.packets))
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
