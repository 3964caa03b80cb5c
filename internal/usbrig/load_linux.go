package usbrig

import (
	"fmt"

	"github.com/ebitengine/purego"
)

// load puts the stand-in into this process. The radios' libraries, loaded after
// it, take it for libusb because it has that soname.
func load(path string) (configure func(string), err error) {
	handle, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_GLOBAL)
	if err != nil {
		return nil, err
	}
	for _, name := range []string{"libhackrf.so.0", "librtlsdr.so.0"} {
		if _, err := purego.Dlopen(name, purego.RTLD_NOW); err != nil {
			return nil, fmt.Errorf("%w (Debian packages libhackrf0 and librtlsdr0)", err)
		}
	}
	purego.RegisterLibFunc(&configure, handle, "usbrig_configure")
	return configure, nil
}
