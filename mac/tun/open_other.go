//go:build !linux

package tun

import (
	"errors"
	"net/netip"
	"os"
)

// Open fails: TUN interfaces are for Linux only.
func Open(string, netip.Prefix) (*os.File, error) {
	return nil, errors.New("TUN interfaces are for Linux only: use KISS here")
}
