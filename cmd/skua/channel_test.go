package main

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/skua-sdr/skua/internal/dsp"
	"github.com/skua-sdr/skua/phy/channel"
)

const steadySamples = 30_000

// steadyBursts returns two bursts of a steady carrier with a gap between, as cf32.
func steadyBursts() string {
	burst := slices.Repeat([]complex64{0.9}, steadySamples)
	raw, _ := binary.Append(nil, binary.LittleEndian, slices.Concat(burst, make([]complex64, steadySamples), burst))
	return string(raw)
}

func parseCF32(raw string) []complex64 {
	samples := make([]complex64, len(raw)/8)
	_ = binary.Read(bytes.NewReader([]byte(raw)), binary.LittleEndian, samples) // the length fits
	return samples
}

func steadyFile(t *testing.T) string {
	t.Helper()
	name := filepath.Join(t.TempDir(), "steady.cf32")
	if err := os.WriteFile(name, []byte(steadyBursts()), 0o600); err != nil {
		t.Fatal(err)
	}
	return name
}

func TestChannelSetsEbN0InFilesPipesAndBackgrounds(t *testing.T) {
	clean := steadyFile(t)
	background := filepath.Join(t.TempDir(), "background.cf32")
	succeed(t, "channel", clean, "--rate", "1M", "--gain", "-150", "--noise", "-30", "--to", background)
	for _, args := range [][]string{{clean}, {"-"}, {clean, "--gain", "-20"}, {clean, "--background", background}} {
		got := skua(t, steadyBursts(), append([]string{"channel", "--to", "-", "--format", "cf32", "--rate", "1M", "--ebn0", "25", "--payload-bytes", "10"}, args...)...)
		got.expect(t, 0)
		out := parseCF32(got.stdout)
		signal := float64(dsp.Norm(dsp.Sum(out[:steadySamples]))) / steadySamples
		n0 := channel.Energy(out[steadySamples:2*steadySamples]) / steadySamples
		if ebN0 := dsp.Decibels(signal / 80 / n0); math.Abs(ebN0-25) > 0.15 || dsp.Peak(out) > 1 {
			t.Errorf("%v: Eb/N0 is %.2f dB, and the peak %v", args, ebN0, dsp.Peak(out))
		}
	}
}

func TestChannelGivesEachInputItsOwnPath(t *testing.T) {
	clean := steadyFile(t)
	out := parseCF32(succeed(t, "channel", clean, clean, "--rate", "1M", "--to", "-", "--offset", "10k,-20k", "--delay", "0,30ms", "--gain", "0,-6", "--scale", "0").stdout)
	for i, want := range []struct{ offset, level float64 }{{10e3, 0.9}, {-20e3, 0.451}} {
		burst := out[i*steadySamples+100:]
		offset, level := dsp.Turns(dsp.Dot(burst[1:1001], burst))*1e6, float64(dsp.Abs(burst[0]))
		if math.Abs(offset-want.offset) > 1 || math.Abs(level-want.level) > 0.01 {
			t.Errorf("input %d arrives at %.0f Hz and %.3f, want %v", i, offset, level, want)
		}
	}
}

func TestChannelIsSeeded(t *testing.T) {
	clean := steadyFile(t)
	with := func(seed string) string {
		return succeed(t, "channel", clean, "--rate", "1M", "--to", "-", "--spread", "100", "--multipath", "0:0/2us:-6:90", "--snr", "10", "--seed", seed).stdout
	}
	if first := with("1"); first != with("1") || first == with("2") {
		t.Error("the output does not follow the seed")
	}
}

func TestChannelRefusals(t *testing.T) {
	clean := steadyFile(t)
	for phrase, args := range map[string][]string{
		"both read and written": {"--to", clean, "--force"},
		"one for each":          {"--offset", "1,2"},
		"not a ray":             {"--multipath", "2us"},
		"no fading model":       {"--fading", "nakagami"},
		"not a number":          {"--ebn0", "NaN"},
		"must be a file":        {"--background", "-"},
	} {
		skua(t, "", append([]string{"channel", clean, "--rate", "1M", "--to", "-"}, args...)...).expect(t, 2, phrase)
	}
	skua(t, string(make([]byte, 8000)), "channel", "-", "--format", "cf32", "--rate", "1M", "--to", "-", "--ebn0", "5").expect(t, 1, "no burst")
}
