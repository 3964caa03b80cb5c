package doppler

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func TestPassGeometry(t *testing.T) {
	extremes := func(elevation float64) (offset, drift, seconds float64) {
		track, err := Pass(550e3, elevation, 915e6)
		if err != nil {
			t.Fatal(err)
		}
		_, drift = track.At(track.Duration() / 2)
		return track[0].Offset, drift, track.Duration()
	}
	offset, drift, seconds := extremes(90)
	if math.Abs(offset-21.3e3) > 100 || math.Abs(drift+294) > 1 || math.Abs(seconds-732) > 2 {
		t.Errorf("overhead: %v Hz, %v Hz/s, %v s", offset, drift, seconds)
	}
	if lowOffset, lowDrift, lowSeconds := extremes(10); lowOffset >= offset || lowDrift < drift/3 || lowSeconds >= seconds {
		t.Errorf("at 10°: %v Hz, %v Hz/s, %v s", lowOffset, lowDrift, lowSeconds)
	}
}

func TestTrackIsStraightBetweenAndLevelBeyond(t *testing.T) {
	track := Track{{10, 100}, {12, 200}, {13, 0}}
	for _, want := range [][3]float64{{0, 100, 0}, {10, 100, 50}, {11, 150, 50}, {12, 200, -200}, {13, 0, 0}, {99, 0, 0}} {
		if offset, drift := track.At(want[0]); offset != want[1] || drift != want[2] {
			t.Errorf("got %v and %v, want %v", offset, drift, want)
		}
	}
}

const plainFile = "1772366400.5\t1250.5\n1772366401\t-750\n"

func TestFilesAsPeopleSaveThem(t *testing.T) {
	want := Track{{1772366400.5, 1250.5}, {1772366401, -750}}
	for _, text := range []string{
		plainFile,
		"\xff\xfe" + strings.Join(strings.Split(plainFile, ""), "\x00") + "\x00",
		"\uFEFF# time and doppler of a pass\r\n\r\n  1772366400.5   1250.5  # rising\r\n1.772366401e9 −750",
		"Pass 12\ntime,doppler_hz\n1772366400.5,1250.5\n,\n1772366401, -750,\n",
		"sep=;\nZeit;Frequenz\n1772366400,5;1.250,5\n1772366401;-750\n",
		"1772366400,5 1250,5\n1772366401 -750\n",
		`"Doppler (kHz)","Elevation","Time (UTC)"` + "\n" + `"1.2505",3,"2026-03-01 12:00:00.5"` + "\n-0.75,4,2026-03-01T13:00:01+01:00\n",
		"1772366400.5,\"435,001,250.5\"\n1772366401,434999250\n",
	} {
		if got, err := ReadTrack(strings.NewReader(text), 435e6); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
}

func TestBadFilesNameTheCause(t *testing.T) {
	for text, phrase := range map[string]string{
		"time,hz\n":            "no rows",
		"0 1\n2 3\n1 5\n":      "line 3: the time does not rise",
		"0 1\n1 NaN\n":         "line 2",
		"0 1\noops 3\n":        "line 2",
		"0,5,1200,5\n":         "two columns",
		"0\t1,250\n":           "thousands or decimals",
		"0;1,5\n1;12.750\n":    "another decimal mark",
		"0 435000000\n":        "give --freq",
		"t,hz\nn/a,5\n1,2\n":   "line 2",
		"0 n/a\n1 2\n":         "line 1",
		"01/02/2026 12:00,5\n": "is not a",
	} {
		if _, err := ReadTrack(strings.NewReader(text), 0); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%q gave %v, want %q", text, err, phrase)
		}
	}
}

func FuzzReadTrack(f *testing.F) {
	f.Add(plainFile)
	f.Add("Doppler (kHz);x;time\n1,5;;2026-03-01 12:00:00\n")
	f.Fuzz(func(t *testing.T, text string) {
		track, err := ReadTrack(strings.NewReader(text), 435e6)
		for i, p := range track {
			if err != nil || !(math.Abs(p.Offset) <= maxShift) || i > 0 && !(p.Time > track[i-1].Time) {
				t.Fatalf("got %v, %v", track, err)
			}
		}
	})
}
