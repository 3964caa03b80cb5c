package main

import (
	"encoding/hex"
	"fmt"
	"math"

	"github.com/skua-sdr/skua/internal/textio"
	"github.com/skua-sdr/skua/phy/horus"
	"github.com/skua-sdr/skua/radio"
)

// horusJSON is what a Horus packet adds to its line of JSON.
type horusJSON struct {
	Version int `json:"version"`
	*telemetryJSON
	*sensorsJSON
}

type telemetryJSON struct {
	ID          int      `json:"payload_id"`
	Sequence    int      `json:"sequence"`
	UTC         string   `json:"utc"`
	Latitude    *float64 `json:"latitude_deg"` // null if the sender's is not a number
	Longitude   *float64 `json:"longitude_deg"`
	Altitude    int      `json:"altitude_m"`
	Speed       int      `json:"speed_km_h"`
	Satellites  int      `json:"satellites"`
	Temperature int      `json:"temperature_c"`
	Battery     float64  `json:"battery_v"`
}

type sensorsJSON struct {
	Custom      string  `json:"custom"`
	Ascent      float64 `json:"ascent_m_s"`
	Temperature float64 `json:"outside_temperature_c"`
	Humidity    int     `json:"humidity_percent"`
	Pressure    float64 `json:"pressure_hpa"`
}

// horusFields returns nil for a packet of another mode.
func horusFields(p radio.Packet) *horusJSON {
	if p.Mode != "horus" {
		return nil
	}
	fields := &horusJSON{Version: horus.Version(p.Payload)}
	t, ok := horus.Parse(p.Payload)
	if !ok {
		return fields
	}
	fields.telemetryJSON = &telemetryJSON{
		t.ID, t.Sequence, utcOf(t), degrees(t.Latitude), degrees(t.Longitude), t.Altitude, t.Speed, t.Satellites, t.Temperature, rounded(t.Battery, 2),
	}
	if s, ok := t.Sensors(); ok {
		fields.sensorsJSON = &sensorsJSON{hex.EncodeToString(t.Custom), s.Ascent, s.Temperature, s.Humidity, s.Pressure}
	}
	return fields
}

func utcOf(t horus.Telemetry) string {
	return fmt.Sprintf("%02d:%02d:%02d", t.Hour, t.Minute, t.Second)
}

func degrees(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return new(rounded(x, 6))
}

// payloadText is a packet's content as one line that is safe in a terminal.
func payloadText(p radio.Packet) string {
	if p.Mode != "horus" {
		return textio.Printable(p.Payload)
	}
	text := fmt.Sprintf("%X  v%d", p.Payload, horus.Version(p.Payload))
	t, ok := horus.Parse(p.Payload)
	if !ok {
		return text
	}
	text += fmt.Sprintf(" id %d #%d  %s UTC  %.5f,%.5f  %d m  %d km/h  %s  %d °C  %.2f V",
		t.ID, t.Sequence, utcOf(t), t.Latitude, t.Longitude, t.Altitude, t.Speed, count(int64(t.Satellites), "satellite"), t.Temperature, t.Battery)
	if s, ok := t.Sensors(); ok {
		text += fmt.Sprintf("  %+.2f m/s  %.1f °C outside  %d%%  %.1f hPa", s.Ascent, s.Temperature, s.Humidity, s.Pressure)
	}
	return text
}
