package iqfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/skua-sdr/skua/internal/quantity"
)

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
	Start    count         `json:"core:sample_start"`
	Samples  count         `json:"core:sample_count"`
	Label    string        `json:"core:label,omitempty"`
	Mode     string        `json:"skua:mode"`
	Settings sigmfSettings `json:"skua:settings,omitempty"`
	Payload  string        `json:"skua:payload"`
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

// appendKept adds to a list that is kept.
func appendKept[S ~[]T, T any](list *S, element T) error {
	if len(*list) >= maxKept {
		return fmt.Errorf("a list in it is over the limit of %d packets, modes or retunings", maxKept)
	}
	*list = append(*list, element)
	return nil
}

type sigmfSettings map[string]string

func (s *sigmfSettings) UnmarshalJSON(object []byte) error {
	if len(object) > maxSettingsBytes {
		return fmt.Errorf("a mode's settings are over the limit of %d bytes", maxSettingsBytes)
	}
	return json.Unmarshal(object, (*map[string]string)(s))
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
	return eachElement(array, func(e struct {
		Mode     string
		Settings sigmfSettings
	}) error {
		if e.Mode == "" {
			return errors.New("an entry of skua:listened has no mode")
		}
		return appendKept(l, Listening{Mode: e.Mode, Settings: e.Settings})
	})
}

// sigmfCaptures keeps the captures that change something.
type sigmfCaptures []sigmfCapture

func (l *sigmfCaptures) UnmarshalJSON(array []byte) error {
	var last sigmfCapture
	return eachElement(array, func(c sigmfCapture) error {
		if c.HeaderBytes > 0 || c.Freq != last.Freq && c.Freq != 0 || c.Time != "" && len(*l) == 0 {
			last = c
			return appendKept(l, c)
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
			return appendKept(&l.packets, a)
		}
		return nil
	})
}
