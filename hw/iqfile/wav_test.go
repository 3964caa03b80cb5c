package iqfile

import (
	"bytes"
	"io"
	"math"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func u32(n int) string { return string(le.AppendUint32(nil, uint32(n))) }
func u16(n int) string { return u32(n)[:2] }

func part(name, body string) string { return name + u32(len(body)) + body + "\x00"[:len(body)%2] }

func riff(parts ...string) string { return part("RIFF", "WAVE"+strings.Join(parts, "")) }

func layoutBody(tag, channels, bits int) string {
	return u16(tag) + u16(channels) + u32(48000) + u32(48000*channels*bits/8) + u16(channels*bits/8) + u16(bits)
}

func layout(tag, channels, bits int) string { return part("fmt ", layoutBody(tag, channels, bits)) }

func TestWAVSampleTypes(t *testing.T) {
	want := noise(999)
	audio := make([]complex64, len(want))
	for i, x := range want {
		audio[i] = complex(real(x), 0)
	}
	for _, name := range []string{"cu8", "cs16", "cs24", "cs32", "cf32", "cf64", "u8", "s16", "s24", "f32"} {
		f, err := parseFormat(name)
		must(t, err)
		tag, channels, want := tagPCM, 2, want
		if f.kind == float {
			tag = tagFloat
		}
		if f.real {
			channels, want = 1, audio
		}
		extensible := part("fmt ", layoutBody(tagExtensible, channels, f.bits)+u16(22)+u16(f.bits)+u32(3)+u32(tag)+strings.Repeat("g", 12))
		for _, header := range []string{layout(tag, channels, f.bits), extensible} {
			got := readAll(t, save(t, "a.wav", riff(header, part("data", string(stored(f, want))))), ReadOptions{})
			if got.holds(t, want); got.Format != name || got.Rate != 48000 {
				t.Errorf("%s was read as %+v", name, got.Info)
			}
		}
	}
}

// wavLayouts spells the same samples in many ways. The key is the file's name.
func wavLayouts(samples []complex64) map[string]string {
	body, pcm := string(stored(cs16, samples)), layout(tagPCM, 2, 16)
	data, unknown := part("data", body), u32(math.MaxUint32)
	auxi := part("auxi", strings.Repeat("\x07", 32)+u32(433_920_000)+strings.Repeat("\x00", 128))
	xml := `<?xml version="1.0"?><Definition RadioCenterFreq="433920000"/>`
	ds64 := part("ds64", u32(1<<20)+u32(0)+u32(len(body))+u32(0)+u32(len(samples))+u32(0)+u32(0))
	return map[string]string{
		"plain_433.92M.WAV":      riff(pcm, data),
		"misnamed_433.92M.cu8":   riff(pcm, data),
		"junk.wav":               riff(part("JUNK", strings.Repeat("j", 28)), pcm, part("note", "odd"), auxi, data, part("LIST", "INFOx")),
		"unpadded.wav":           riff(auxi, pcm, "note"+u32(3)+"odd", data),
		"xml.wav":                riff(pcm, part("auxi", utf16(xml, unicode.LittleEndian, unicode.IgnoreBOM)), data),
		"rf64.wav":               "RF64" + unknown + "WAVE" + ds64 + pcm + auxi + "data" + unknown + body + part("LIST", "INFO"),
		"zeros_433.92M.wav":      riff(pcm, data, strings.Repeat("\x00", 9000)),
		"short_433920000HZ.wav":  "RIFF" + u32(len(body)-36) + "WAVE" + pcm + data,
		"unfinished_433.92M.wav": "RIFF" + u32(0) + "WAVE" + pcm + "data" + u32(0) + body,
		"unfinished_pipe.wav":    "RIFF" + unknown + "WAVE" + pcm + auxi + "data" + unknown + body,
	}
}

func TestWAVLayoutsReadAlike(t *testing.T) {
	want := noise(3000)
	for name, data := range wavLayouts(want) {
		t.Run(name, func(t *testing.T) {
			got := readAll(t, save(t, name, data), ReadOptions{})
			if strings.HasPrefix(name, "unfinished") {
				got.holds(t, want, "never finished")
			} else {
				got.holds(t, want)
			}
			if got.Freq != 433.92e6 {
				t.Errorf("%+v", got.Info)
			}
			readAll(t, "-", ReadOptions{Stdin: strings.NewReader(data)}).holds(t, want)
			readAll(t, save(t, name+".gz", compressed(t, gzipName, data)), ReadOptions{}).holds(t, want)
		})
	}
}

func TestWAVOnAPipeIsNotTakenForSamples(t *testing.T) {
	want := noise(100)
	data := riff(layout(tagPCM, 2, 16), part("data", string(stored(cs16, want))))
	readAll(t, "-", ReadOptions{Format: "cs16", Rate: 48000, Stdin: strings.NewReader(data)}).holds(t, want)
}

func TestWAVFaultsAreNamed(t *testing.T) {
	pcm, want := layout(tagPCM, 2, 16), noise(100)
	for phrase, data := range map[string]string{
		"cut short":       riff(pcm),
		"no fmt chunk":    riff(part("data", "1234")),
		"6 channels":      riff(layout(tagPCM, 6, 16), part("data", "")),
		"compressed":      riff(layout(0x55, 2, 16), part("data", "")),
		"limit of 64 MiB": riff("LIST" + u32(1<<30)),
		"no WAV header":   "samples",
	} {
		readAll(t, save(t, "a.wav", data), ReadOptions{}).refused(t, phrase)
	}
	whole := riff(pcm, part("data", string(stored(cs16, want))))
	readAll(t, save(t, "a.wav", whole[:len(whole)-40]), ReadOptions{}).holds(t, want[:90], "cut short")
}

func TestWAVPast4GiB(t *testing.T) {
	const wrapped, samples = 4000, (1<<32 + 4000) / 8
	options := WriteOptions{Rate: 48000, Freq: 1e8}
	for name, header := range map[string]string{
		"wrapped":    "RIFF" + u32(36+wrapped) + "WAVE" + layout(tagFloat, 2, 32) + "data" + u32(wrapped),
		"as written": string(wavHeaderFor(cf32, options, samples)),
	} {
		path := save(t, "sparse.wav", header)
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		must(t, err)
		_, err = file.WriteAt(stored(cf32, []complex64{0.5i}), int64(len(header))+8*(samples-1))
		must(t, err)
		must(t, file.Close())

		r, err := Open(path, ReadOptions{})
		must(t, err)
		defer r.Close()
		if r.Info().Samples != samples {
			t.Errorf("%s: %d samples", name, r.Info().Samples)
		}

		// Reading 4 GiB takes seconds, so skip to the last sample that it would give.
		source, data := r.contents.source, r.contents.samples.(*io.LimitedReader)
		_, err = source.file.Seek(data.N-8-int64(source.Buffered()), io.SeekCurrent)
		must(t, err)
		source.Reset(source.file)
		data.N = 8
		block := make([]complex64, 2)
		if n, err := r.Read(t.Context(), block); n != 1 || block[0] != 0.5i {
			t.Errorf("%s: it ends with %v, %v", name, block[:n], err)
		}
	}
}

func FuzzWAV(f *testing.F) {
	for _, data := range wavLayouts(noise(12)) {
		f.Add([]byte(data[:min(len(data), 600)]))
	}
	path := save(f, "fuzz.wav", "")
	f.Fuzz(func(t *testing.T, data []byte) {
		must(t, os.WriteFile(path, data, 0o644))
		readAll(t, path, ReadOptions{}).consistent(t)
		readAll(t, "-", ReadOptions{Stdin: bytes.NewReader(data)}).consistent(t)
	})
}
