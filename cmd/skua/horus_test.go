package main

import (
	"os"
	"strings"
	"testing"

	"github.com/skua-sdr/skua/internal/testenv"
)

const horusV2 = "000102000C22389A997042333393BF12272809FB9900024DFE0C540A0000A037"

func TestHorusThroughAudio(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "tx", "--mode", "horus", "--to", "sent.wav", "--format", "s16", "--rate", "8k", "--hex", horusV2)
	rx := []string{"rx", "--mode", "horus", "--from", "sent.wav"}
	if got := skua(t, "", append(rx, "--hex")...).stdout; got != horusV2+"\n" {
		t.Errorf("--hex printed %q", got)
	}
	for flag, fields := range map[string][]string{
		"--json":       {`"version":2`, `"payload_id":256`, `"utc":"12:34:56"`, `"longitude_deg":-1.15`, `"altitude_m":10002`, `"pressure_hpa":264.4`},
		"--json=false": {"12:34:56 UTC", "60.15000,-1.15000", "10002 m", "+5.12 m/s"},
	} {
		got := skua(t, "", append(rx, flag)...).stdout
		for _, field := range fields {
			if !strings.Contains(got, field) {
				t.Errorf("%s is not in %s", field, got)
			}
		}
	}
	skua(t, "", "tx", "--mode", "horus", "--to", "no.wav", "hello").expect(t, 2, "22, 32, 48")
	skua(t, "", "tx", "--mode", "horus", "--to", "no.wav", "--hex", horusV2[:60]+"0000").expect(t, 2, horusV2)
}

func TestHorusRecordings(t *testing.T) {
	for name, flags := range map[string]string{
		"horusb_iq_s16":           "--format cs16 --rate 48k",
		"horus_v2_100bd":          "--format s16 --rate 8k",
		"horus_v3_100bd_8000_s16": "--format s16 --rate 8k",
	} {
		want, err := os.ReadFile(testenv.Data(t, "horus/"+name+".expected.hex"))
		if err != nil {
			t.Fatal(err)
		}
		call := append([]string{"rx", "--mode", "horus", "--hex", "--from", testenv.Data(t, "horus/"+name+".raw")}, strings.Fields(flags)...)
		if got := skua(t, "", call...).stdout; got != string(want) {
			t.Errorf("%s gave\n%swant\n%s", name, got, want)
		}
	}
}
