package textio

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"
)

func TestLinesReadsEveryWayOfSavingAlike(t *testing.T) {
	const clean = "héllo\n\nworld \n"
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(order, mark).NewEncoder().String(strings.ReplaceAll(clean, "\n", "\r\n"))
		return text
	}
	for name, text := range map[string]string{
		"clean": clean, "CRLF": "héllo\r\n\r\nworld \r\n", "CR": "héllo\r\rworld ", "mark": "\uFEFF" + clean, "spaces": "héllo\n \t\nworld ",
		"UTF-16LE": utf16(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": utf16(unicode.BigEndian, unicode.UseBOM),
		"bare UTF-16LE": utf16(unicode.LittleEndian, unicode.IgnoreBOM), "bare UTF-16BE": utf16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		var got []Line
		for line, err := range Lines(iotest.OneByteReader(strings.NewReader(text))) {
			if err != nil {
				t.Fatal(err)
			}
			got = append(got, line)
		}
		if !slices.Equal(got, []Line{{1, "héllo"}, {3, "world "}}) {
			t.Errorf("%s: %+v", name, got)
		}
	}
}

func TestLinesRefusesALineOverTheLimit(t *testing.T) {
	var last error
	for _, err := range Lines(strings.NewReader("a\n" + strings.Repeat("x", 2*MaxLine))) {
		last = err
	}
	if last == nil || !strings.Contains(last.Error(), "line 2 is over the limit of 1 MiB") {
		t.Errorf("error %v", last)
	}
}

func TestParseHex(t *testing.T) {
	for _, text := range []string{"68656c", "68656C", " 68 65\t6C ", "68:65:6c", "0x68, 0X65, 0x6c", "0x68656c"} {
		if got, err := ParseHex(text); string(got) != "hel" || err != nil {
			t.Errorf("ParseHex(%q) = %q, %v", text, got, err)
		}
	}
	for _, text := range []string{"686", "6 8", "hello"} {
		if got, err := ParseHex(text); err == nil {
			t.Errorf("ParseHex(%q) = %q", text, got)
		}
	}
}

func FuzzText(f *testing.F) {
	f.Add([]byte("\x1b[2J\u202e\u009b\xff\\x41 'é'\r\n"))
	f.Add([]byte("\xff\xfe6\x008\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		shown := Printable(data)
		if strings.ContainsFunc(shown, func(r rune) bool { return !strconv.IsPrint(r) }) {
			t.Errorf("%q is not safe to print", shown)
		}
		if back, err := strconv.Unquote(`"` + strings.ReplaceAll(shown, `"`, `\"`) + `"`); err != nil || back != string(data) {
			t.Errorf("%q does not read back as %q", shown, data)
		}
		for line, err := range Lines(bytes.NewReader(data)) {
			if err != nil {
				break
			}
			if parsed, _ := ParseHex(line.Text); strings.ContainsAny(line.Text, "\r\n") || 2*len(parsed) > len(line.Text) {
				t.Errorf("line %q gives %x", line.Text, parsed)
			}
		}
	})
}
