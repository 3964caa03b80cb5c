package phy

import (
	"errors"
	"fmt"
)

// CheckPayload reports why a waveform cannot send a payload, if it cannot, without
// the cost of modulating it. A waveform with rules of its own, beyond the length,
// states them in a method CheckPayload(payload []byte) error.
func CheckPayload(w Waveform, payload []byte) error {
	if strict, ok := w.(interface{ CheckPayload(payload []byte) error }); ok {
		return strict.CheckPayload(payload)
	}
	return CheckLength(len(payload))
}

// CheckLength reports why a frame cannot hold so many bytes, if it cannot.
func CheckLength(payloadBytes int) error {
	switch {
	case payloadBytes < 1:
		return errors.New("the payload is empty: a frame holds at least 1 byte")
	case payloadBytes > MaxPayload:
		return fmt.Errorf("the payload is %d bytes, over the limit of %d for a frame: split it", payloadBytes, MaxPayload)
	}
	return nil
}
