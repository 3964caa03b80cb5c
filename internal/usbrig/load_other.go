//go:build !linux

package usbrig

import "errors"

func load(string) (configure func(string), err error) { return nil, errors.ErrUnsupported }
