package iqfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/dlclark/regexp2"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/hw/internal/conformance"
	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/internal/testenv"
)

func write(tb testing.TB, path string, options WriteOptions, samples []complex64) {
	tb.Helper()
	w, err := Create(path, options)
	must(tb, err)
	must(tb, errors.Join(w.Write(tb.Context(), samples), w.Close()))
}

func TestConforms(t *testing.T) {
	options := WriteOptions{Rate: 1e6, Freq: conformance.Freq}
	path := filepath.Join(t.TempDir(), "tone.sigmf")
	tone := slices.Repeat([]complex64{0.5}, conformance.ToneSamples)
	dsp.Rotate(tone, tone, 0, (conformance.Tone-conformance.Freq)/options.Rate)
	write(t, path, options, tone)
	conformance.Receiver(t, func(t *testing.T) hw.Receiver {
		r, err := Open(path, ReadOptions{})
		must(t, err)
		return r
	})
	conformance.Transmitter(t, func(t *testing.T) (hw.Transmitter, func() []byte) {
		path := filepath.Join(t.TempDir(), "sent.cs8")
		w, err := Create(path, options)
		must(t, err)
		return w, func() []byte {
			data, err := os.ReadFile(path)
			must(t, err)
			return data
		}
	})
}

func TestWhatIsWrittenReadsBackAndIsNotOverwritten(t *testing.T) {
	want := noise(70_001)
	for name, format := range map[string]string{
		"a_250k.cu8": "", "a_250k.CS8.gz": "", "a_250k.cs16.zst": "", "a_250k.cf32": "", "a.wav": "", "b.wav": "cu8", "c.wav": "cf32",
		"a.sigmf-meta": "", "a.sigmf-data": "cs8", "b.sigmf-meta": "cs16", "a.sigmf": "cu8",
	} {
		path, options := filepath.Join(t.TempDir(), name), WriteOptions{Format: format, Rate: 250e3, Freq: 915e6}
		write(t, path, options, want)
		if _, err := Create(path, options); !errors.Is(err, fs.ErrExist) {
			t.Errorf("%s: writing again gave %v", name, err)
		}
		got := readAll(t, path, ReadOptions{})
		if got.holds(t, want); got.Rate != 250e3 || got.Container != "raw" && got.Freq != 915e6 {
			t.Errorf("%s: %+v", name, got.Info)
		}
		options.Force = true
		write(t, path, options, want[:9])
		readAll(t, path, ReadOptions{}).holds(t, want[:9])
	}
}

func TestCreateRefusesWhatWouldBeMisread(t *testing.T) {
	folder := t.TempDir()
	for _, c := range [][3]string{{"a.iq", "", "give --format"}, {"a.cu8", "cs8", "change one"}, {"a.wav", "cs8", "unsigned"}, {"a.cf64", "", "not written"}} {
		_, err := Create(filepath.Join(folder, c[0]), WriteOptions{Format: c[1], Rate: 1e6})
		conformance.RequireError(t, err, c[2])
	}
	if files, _ := os.ReadDir(folder); len(files) > 0 {
		t.Errorf("left %v", files)
	}
}

func TestFullDiskIsNamed(t *testing.T) {
	if !exists("/dev/full") {
		t.Skip("there is no /dev/full")
	}
	w, err := Create("/dev/full", WriteOptions{Format: "cu8", Rate: 1e6})
	must(t, err)
	conformance.RequireError(t, errors.Join(w.Write(t.Context(), noise(10)), w.Close()), "the disk is full")
}

// annotate leaves the recording open, as a killed process would.
func annotate(t *testing.T, format string) string {
	var want []Annotation
	path := filepath.Join(t.TempDir(), "a.sigmf-meta")
	w, err := Create(path, WriteOptions{
		Format: format, Rate: 1e6, Freq: 1e8, ListenFreq: 1.001e8, Time: time.Now(), Description: `"é"`, Listened: []Listening{{Mode: "fsk"}},
	})
	must(t, err)
	t.Cleanup(func() { w.Close() })
	must(t, w.Write(t.Context(), noise(100)))
	for _, start := range []int64{50, 70, 10, 60, 10, 90} {
		a := Annotation{Start: start, Samples: 10, Mode: "dmary", Settings: map[string]string{"code": "3"}, Payload: []byte{byte(start)}}
		must(t, w.Annotate(a))
		want = append(want, a)
		slices.SortFunc(want, func(a, b Annotation) int { return int(a.Start - b.Start) })
		if got := readAll(t, path, ReadOptions{}); !reflect.DeepEqual(got.Annotations, want) || got.ListenFreq != 1.001e8 || len(got.samples) != 100 {
			t.Fatalf("%+v, %v", got.Info, got.err)
		}
	}
	return path
}

func TestUnfinishedSigMFIsWholeAndLabelledTruly(t *testing.T) {
	for format, c := range map[string]struct {
		datatype string
		bytes    int64
	}{"cu8": {"cu8", 2}, "cs8": {"ci8", 2}, "cs16": {"ci16_le", 4}, "cf32": {"cf32_le", 8}, "s16": {"ri16_le", 2}} {
		path := annotate(t, format)
		text, err := os.ReadFile(path)
		must(t, err)
		mentions(t, string(text), `"core:datatype": "`+c.datatype+`"`)
		if stat, err := os.Stat(findBeside(path[:len(path)-len(metaExtension)], dataExtension)); err != nil || stat.Size() != 100*c.bytes {
			t.Errorf("%s: %v, %v", format, stat, err)
		}
	}
}

// ecmaPattern serves the schema's patterns, which look ahead as Go's cannot.
type ecmaPattern struct{ *regexp2.Regexp }

func (p ecmaPattern) MatchString(text string) bool {
	matched, err := p.Regexp.MatchString(text)
	return matched && err == nil
}

func TestWrittenSigMFMeetsTheSchema(t *testing.T) {
	compiler := jsonschema.NewCompiler()
	compiler.UseRegexpEngine(func(pattern string) (jsonschema.Regexp, error) {
		re, err := regexp2.Compile(pattern, regexp2.ECMAScript)
		return ecmaPattern{re}, err
	})
	schema, err := compiler.Compile(testenv.Data(t, "sigmf/sigmf-schema.json"))
	must(t, err)
	validate := func(path string) error {
		file, err := os.Open(path)
		must(t, err)
		defer file.Close()
		document, err := jsonschema.UnmarshalJSON(file)
		must(t, err)
		return schema.Validate(document)
	}
	bare := filepath.Join(t.TempDir(), "bare.sigmf-meta")
	write(t, bare, WriteOptions{Rate: 8000.5}, nil)
	must(t, validate(bare))
	for _, format := range []string{"cu8", "cs8", "cs16", "cf32", "s16"} {
		path := annotate(t, format)
		must(t, validate(path))
	}
	if validate(testenv.Data(t, "sigmf/libsigmf_example.sigmf-meta")) == nil {
		t.Error("the schema passes a file that is known to break it")
	}
}
