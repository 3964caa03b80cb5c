package native

import (
	"errors"
	"time"
)

// ErrHung is the answer to a call that did not return, and to all after it.
var ErrHung = errors.New("it has stopped answering: unplug it and plug it in again")

// Patience is counted in ticks, so that a process that was suspended does not
// wake to find its time up.
const (
	patienceTick  = 250 * time.Millisecond
	patienceTicks = 8
)

// A Guard bounds the calls to one device, since the libraries wait on USB with
// no timeout. One goroutine at a time may use it.
type Guard struct{ hung bool }

// Do returns call's error, or [ErrHung] after 2 s. A hung call is left running.
func (g *Guard) Do(call func() error) error {
	if g.hung {
		return ErrHung
	}
	done := make(chan error, 1)
	go func() { done <- call() }()
	ticker := time.NewTicker(patienceTick)
	defer ticker.Stop()
	for range patienceTicks {
		select {
		case err := <-done:
			return err
		case <-ticker.C:
		}
	}
	g.hung = true
	return ErrHung
}
