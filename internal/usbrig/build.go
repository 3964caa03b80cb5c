package usbrig

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/skua-sdr/skua/internal/testenv"
)

//go:embed libusb
var sources embed.FS

const soname = "libusb-1.0.so.0"

var compilerFlags = []string{"-O3", "-fcx-limited-range", "-Wall", "-shared", "-fPIC", "-Wl,-soname," + soname}

// library returns the path of the stand-in, which is compiled once for each
// version of its source.
func library(tb testing.TB) string {
	tb.Helper()
	if runtime.GOOS != "linux" {
		tb.Skip("the USB rig runs on Linux only")
	}
	compiler := testenv.Program(tb, "gcc", "gcc")
	if _, err := os.Stat("/usr/include/libusb-1.0/libusb.h"); err != nil {
		testenv.Missing(tb, "libusb.h is not installed (Debian package libusb-1.0-0-dev)")
	}
	path, err := build(compiler)
	if err != nil {
		tb.Fatal(err)
	}
	return path
}

func build(compiler string) (string, error) {
	names, err := fs.Glob(sources, "libusb/*")
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	fmt.Fprint(hash, compilerFlags)
	args := append([]string{"-o", soname}, compilerFlags...)
	for _, name := range names {
		text, err := sources.ReadFile(name)
		if err != nil {
			return "", err
		}
		hash.Write(text)
		if filepath.Ext(name) == ".c" {
			args = append(args, name)
		}
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	folder := filepath.Join(cache, "skua", fmt.Sprintf("usbrig-%x", hash.Sum(nil)[:8]))
	path := filepath.Join(folder, soname)
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}

	// Test binaries may race to build it, so each does so apart.
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return "", err
	}
	scratch, err := os.MkdirTemp(folder, "build")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(scratch)
	if err := os.CopyFS(scratch, sources); err != nil {
		return "", err
	}
	compile := exec.Command(compiler, append(args, "-lpthread", "-lm")...)
	compile.Dir = scratch
	if output, err := compile.CombinedOutput(); err != nil {
		return "", fmt.Errorf("compiling the USB rig: %w\n%s", err, output)
	}
	return path, os.Rename(filepath.Join(scratch, soname), path)
}
