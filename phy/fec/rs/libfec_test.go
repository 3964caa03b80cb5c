package rs

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/skua-sdr/skua/internal/testenv"
)

// libfec builds testdata/libfec.c, which describes the records, and runs it.
func libfec(tb testing.TB, records []byte, args ...string) []byte {
	tb.Helper()
	program := filepath.Join(tb.TempDir(), "libfec")
	build := exec.Command(testenv.Program(tb, "cc", "gcc"), "-O2", "-o", program, "testdata/libfec.c", "-lfec")
	if out, err := build.CombinedOutput(); err != nil {
		testenv.Missing(tb, "libfec does not link (Debian package libfec-dev): "+string(out))
	}
	run := exec.Command(program, args...)
	run.Stdin = bytes.NewReader(records)
	out, err := run.Output()
	if err != nil {
		tb.Fatal(err)
	}
	return out
}

func appendRecord(records, word []byte, erasures []int) []byte {
	tail := [22]byte{byte(len(erasures))}
	for i, position := range erasures {
		tail[1+i] = byte(position)
	}
	return append(append(records, word...), tail[:]...)
}

func TestAgreesWithLibfec(t *testing.T) {
	c, rng := mustNew(t, 6, 63, 42), rand.New(rand.NewPCG(7, 1))
	type trial struct {
		word      []byte
		erasures  []int
		decodable bool
	}
	var trials []trial
	var records []byte
	for range 8000 {
		erased := rng.IntN(22)
		errors := rng.IntN((21-erased)/2 + 3)
		word, erasures := damage(c, rng, randomWord(c, rng), errors, erased)
		trials = append(trials, trial{word, erasures, 2*errors+erased <= 21})
		records = appendRecord(records, word, erasures)
	}
	out := libfec(t, records)
	for i, trial := range trials {
		reply := out[i*85:][:85]
		parity, theirOK, theirs := reply[:21], reply[21] == 1, reply[22:]
		encoded := bytes.Clone(trial.word)
		if c.Encode(encoded); !bytes.Equal(encoded[42:], parity) {
			t.Fatalf("word %d: parity %v, libfec %v", i, encoded[42:], parity)
		}
		// Past the code's distance libfec may guess where Decode declines.
		_, ok := c.Decode(trial.word, trial.erasures)
		if (ok || trial.decodable) && (!ok || !theirOK || !bytes.Equal(trial.word, theirs)) {
			t.Fatalf("word %d: %v %t, libfec %v %t", i, trial.word, ok, theirs, theirOK)
		}
	}
}

func BenchmarkLibfecTenErrors(b *testing.B) {
	c, rng := mustNew(b, 6, 63, 42), rand.New(rand.NewPCG(5, 1))
	var records []byte
	for range 1024 {
		word, _ := damage(c, rng, randomWord(c, rng), 10, 0)
		records = appendRecord(records, word, nil)
	}
	var nanoseconds float64
	if _, err := fmt.Sscan(string(libfec(b, records, fmt.Sprint(b.N/1024+1))), &nanoseconds); err != nil {
		b.Fatal(err)
	}
	b.ReportMetric(nanoseconds, "ns/op")
}
