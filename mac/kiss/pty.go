package kiss

import (
	"errors"
	"os"
)

// A PTY is a pseudo-terminal, for clients that expect a serial port. Give it to
// [TNC.Attach]. It stays open as they come and go.
type PTY struct {
	*os.File          // our end
	Path     string   // what clients open
	port     *os.File // held open, or ours would fail whenever no client had it
}

// Close closes both ends.
func (p *PTY) Close() error { return errors.Join(p.File.Close(), p.port.Close()) }
