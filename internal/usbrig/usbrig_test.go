package usbrig

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/internal/testenv"
)

// The stock programs check the rig, with none of Skua's drivers involved.
func stock(t *testing.T, s Settings, debianPackage, program string, args ...string) {
	t.Helper()
	command := exec.CommandContext(t.Context(), testenv.Program(t, program, debianPackage), args...)
	command.Env = Env(t, s)
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", program, err, output)
	}
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestStockProgramsReceiveEveryByte(t *testing.T) {
	path, s := filepath.Join(t.TempDir(), "samples"), Settings{Unpaced: true, Counter: true}
	for _, receive := range []func(){
		func() { stock(t, s, "hackrf", "hackrf_transfer", "-r", path, "-n", "1000000") },
		func() { stock(t, s, "rtl-sdr", "rtl_sdr", "-n", "1000000", path) },
		func() { stock(t, s, "rtl-sdr", "rtl_sdr", "-S", "-n", "1000000", path) },
	} {
		receive()
		data := read(t, path)
		if len(data) != 2_000_000 {
			t.Fatalf("got %d bytes", len(data))
		}
		for i := range len(data) / 8 {
			if got := binary.LittleEndian.Uint64(data[8*i:]); got != uint64(i) {
				t.Fatalf("word %d is %d", i, got)
			}
		}
	}
}

func TestAirHonoursFrequencyRateAndCrystal(t *testing.T) {
	folder := t.TempDir()
	sent, heard := filepath.Join(folder, "sent"), filepath.Join(folder, "heard")
	s := Settings{Unpaced: true, Air: filepath.Join(folder, "air"), DAC: filepath.Join(folder, "dac"), PPM: 50}
	tone := make([]complex64, 800_000) // 0.1 s, 1 MHz up
	for i := range tone {
		tone[i] = dsp.Scaled(dsp.Phasor(float64(i)/8), 0.9)
	}
	data := make([]byte, 2*len(tone))
	dsp.ToS8(data, tone)
	if err := os.WriteFile(sent, data, 0o644); err != nil {
		t.Fatal(err)
	}
	stock(t, s, "hackrf", "hackrf_transfer", "-t", sent, "-f", "433000000", "-s", "8000000")
	if !bytes.HasPrefix(read(t, s.DAC), data) {
		t.Error("the DAC did not play the file")
	}

	for freq, want := range map[string]float64{"433700000": 300e3 + 50*434, "434500000": -500e3 + 50*434, "436400000": 0} {
		stock(t, Settings{Unpaced: true, Air: s.Air}, "rtl-sdr", "rtl_sdr", "-f", freq, "-s", "2400000", "-n", "360000", heard)
		samples := make([]complex64, 360_000)
		dsp.FromU8(samples, read(t, heard))
		var burst []complex64
		for _, x := range samples {
			if dsp.Abs(x) > 0.135 {
				burst = append(burst, x)
			}
		}
		if want == 0 {
			if len(burst) > 10 {
				t.Errorf("tuned to %s, it heard %d samples from outside its band", freq, len(burst))
			}
		} else if math.Abs(float64(len(burst))-240_000) > 20 {
			t.Errorf("tuned to %s, it heard 0.1 s as %d samples", freq, len(burst))
		} else if got := dsp.Turns(dsp.Dot(burst[1:], burst)) * 2.4e6; math.Abs(got-want) > 400 {
			t.Errorf("tuned to %s, it heard %.0f Hz, want %.0f", freq, got, want)
		}
	}
}
