package testvectors

import (
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/skua-sdr/skua/hw/iqfile"
	"github.com/skua-sdr/skua/radio"
)

func TestEveryEmbeddedVectorPasses(t *testing.T) {
	for _, v := range Embedded() {
		result, err := v.Replay(t.Context(), func(warning string) { t.Error(warning) })
		if err != nil || !result.Passed() || result.Expected == 0 {
			t.Errorf("%s: %+v, %v", v.Name, result, err)
		}
	}
}

func TestEveryModeHasAVectorAndTheyStaySmall(t *testing.T) {
	for _, mode := range radio.Modes() {
		if found, _ := fs.Glob(embedded, "vectors/"+mode.Name+"*"); len(found) == 0 {
			t.Errorf("%s has no vector", mode.Name)
		}
	}
	entries, _ := embedded.ReadDir("vectors")
	var size int64
	for _, entry := range entries {
		info, _ := entry.Info()
		size += info.Size()
	}
	if size > 8e6 {
		t.Errorf("the vectors take %d bytes, over 8 MB", size)
	}
}

func TestAWrongAnnotationFails(t *testing.T) {
	dir := t.TempDir()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	if _, err := Find(dir); err == nil || !strings.Contains(err.Error(), "no SigMF") {
		t.Errorf("an empty folder gave %v", err)
	}
	sink, err := iqfile.Create(filepath.Join(dir, "wrong.sigmf-meta"), iqfile.WriteOptions{Rate: 2e6})
	must(err)
	transmitter, err := radio.NewTransmitter(sink, radio.Sending{})
	must(err)
	must(transmitter.Send(t.Context(), []byte("sent")))
	must(sink.Annotate(iqfile.Annotation{Samples: sink.Samples(), Mode: "dmary", Payload: []byte("listed")}))
	must(sink.Close())

	vectors, err := Find(dir)
	must(err)
	result, err := vectors[0].Replay(t.Context(), nil)
	must(err)
	if result.Passed() || string(result.Missing[0].Payload) != "listed" || string(result.Unexpected[0].Payload) != "sent" {
		t.Errorf("got %+v", result)
	}
}
