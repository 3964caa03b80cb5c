package iqfile

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/skua-sdr/skua/internal/testenv"
)

func TestThirdPartyRecordings(t *testing.T) {
	type expectation struct {
		format     string
		rate, freq float64
		samples    int
		refusal    string // without options; if there is a format too, it is then read with that
	}
	meter := func(format string, freq float64) expectation { return expectation{format, 2.4e6, freq, 102400, ""} }
	const centre, noRate, noData = 868.625e6, "give --rate", "data file"
	files := map[string]expectation{
		"gqrx_20240102_030405_868625000_2400000_fc.raw": meter("cf32", centre),
		"wmbus_868.625M_2400k.cu8":                      meter("cu8", centre),
		"wmbus.sigmf":                                   meter("cu8", centre),
		"HDSDR_20240102_030405Z_868625kHz_RF.wav":       meter("cs16", centre),
		"HackRF_20240102_030405Z_868625kHz_IQ.wav":      meter("cu8", centre),
		"SDRSharp_20240102_030405Z_868625000Hz_IQ.wav":  meter("cu8", centre),
		"SDRuno_20240102_030405Z_868625kHz.wav":         meter("cs16", centre),
		"baseband_868625000Hz_03-04-05_02-01-2024.wav":  meter("cf32", centre),
		"sdrconsole_xml_auxi.wav":                       meter("cs16", centre),
		"junk_oddchunk_trailing_list.wav":               meter("cs16", 0),
		"unfinalised_sizes_zero.wav":                    meter("cs16", 0),

		"insteon_2400k.cs8":           {"cs8", 2.4e6, 0, 85504, ""},
		"radiohead_433.92M_250k.cu8":  {"cu8", 250e3, 433.92e6, 131072, ""},
		"wenet_921416sps.cu8":         {"cu8", 921416, 0, 500000, ""},
		"wmbus_868.95M_1600k.cu8":     {"cu8", 1.6e6, 868.95e6, 1048576, ""},
		"dmr_call_48k.sigmf-meta":     {"cf32", 48e3, 446006250, 81600, ""},
		"equisat.wav":                 {"s16", 48e3, 0, 34944, ""},
		"g092_868M_2048k_STEREO.wav":  {"cf32", 2.048e6, 868e6, 65536, ""},
		"urh_enocean.cf32":            {"cf32", 1e6, 0, 49100, noRate},
		"urh_homematic.cs16":          {"cs16", 1e6, 0, 117396, noRate},
		"urh_pwm.cs8":                 {"cs8", 1e6, 0, 1037684, noRate},
		"urh_steckdose_fsk.cf32":      {"cf32", 1e6, 0, 63181, noRate},
		"urh_two_participants.cs8":    {"cs8", 1e6, 0, 1096900, noRate},
		"horus_v2_100bd.raw":          {"s16", 8e3, 0, 208000, "s16 if it is audio"},
		"horus_v3_100bd_8000_s16.raw": {"s16", 8e3, 0, 796000, "s16 if it is audio"},
		"horusb_iq_s16.raw":           {"cs16", 48e3, 0, 262272, "looks like cs16"},
		"sigmf_logo.sigmf-meta":       {"cs16", 48e3, 0, 288000, "2 channels of real samples"},

		"rs_sample.sigmf-meta":                {refusal: noRate},
		"libsigmf_example.sigmf-meta":         {refusal: "metadata only"},
		"rs_minimal.sigmf-meta":               {refusal: noData},
		"rs_realistic_recording.sigmf-meta":   {refusal: noData},
		"rs_scoped_extension_keys.sigmf-meta": {refusal: noData},
	}
	meterSamples := readAll(t, testenv.Data(t, "captures/wmbus_868.625M_2400k.cu8"), ReadOptions{}).samples
	must(t, filepath.WalkDir(testenv.Data(t, "")+"/", func(path string, entry fs.DirEntry, err error) error {
		want, listed := files[filepath.Base(path)]
		if err != nil || !listed {
			return err
		}
		delete(files, entry.Name())
		t.Run(entry.Name(), func(t *testing.T) {
			got := readAll(t, path, ReadOptions{})
			if want.refusal != "" {
				if got.refused(t, want.refusal); want.format == "" {
					return
				}
				got = readAll(t, path, ReadOptions{Format: want.format, Rate: want.rate})
			}
			if got.err != nil || (expectation{got.Format, got.Rate, got.Freq, len(got.samples), want.refusal}) != want {
				t.Fatalf("%+v, %d samples, %v", got.Info, len(got.samples), got.err)
			}
			switch {
			case entry.Name() == "unfinalised_sizes_zero.wav":
				got.holds(t, meterSamples, "never finished")
			case want.samples == len(meterSamples):
				got.holds(t, meterSamples)
			case got.warnings != "":
				t.Error(got.warnings)
			}
		})
		return nil
	}))
	for name := range files {
		t.Errorf("%s was not found", name)
	}
}

func TestRealCapturesUnderAWrongNameAreRecognised(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join(testenv.Data(t, "captures"), "*"))
	must(t, err)
	for _, path := range paths {
		data, err := os.ReadFile(path)
		must(t, err)
		actual := parseName(path).format
		if got := guessFormat(data[:min(len(data), maxGuessBytes)]); got != actual {
			t.Errorf("%s looks like %v", path, got)
		}
		if i := slices.Index([]format{cu8, cs8}, actual); i >= 0 {
			got := readAll(t, path, ReadOptions{Format: []string{"cs8", "cu8"}[i], Rate: 1e6})
			t.Run(filepath.Base(path), func(t *testing.T) { mentions(t, got.warnings, "try --format "+actual.String()) })
		}
	}
}
