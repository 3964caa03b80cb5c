package native

import (
	"bytes"
	"strings"
	"unicode"
)

// Text reads a C string that a device supplied, keeping only what prints.
func Text(buffer []byte) string {
	text, _, _ := bytes.Cut(buffer, []byte{0})
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return -1
		}
		return r
	}, string(text)))
}

// Flag is C's spelling of a bool.
func Flag(on bool) int32 {
	if on {
		return 1
	}
	return 0
}
