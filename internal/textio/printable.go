package textio

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Printable returns bytes as one line that a terminal can only show. Control and
// invisible characters, bytes that are not UTF-8, and backslashes are escaped as in Go.
func Printable(data []byte) string {
	var text strings.Builder
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&text, `\x%02x`, data[0])
		case r == '\\' || !strconv.IsPrint(r):
			text.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		default:
			text.WriteRune(r)
		}
		data = data[size:]
	}
	return text.String()
}
