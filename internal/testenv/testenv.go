// Package testenv lets tests ask for things that a fresh machine may lack.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing skips the test for the given reason, or fails it if
// SKUA_REQUIRE_ALL=1.
func Missing(tb testing.TB, reason string) {
	tb.Helper()
	if os.Getenv("SKUA_REQUIRE_ALL") == "1" {
		tb.Fatalf("SKUA_REQUIRE_ALL=1, but %s", reason)
	}
	tb.Skip(reason)
}

// Data returns the path of a third-party recording or folder under
// SKUA_TESTDATA.
func Data(tb testing.TB, name string) string {
	tb.Helper()
	root := os.Getenv("SKUA_TESTDATA")
	if root == "" {
		Missing(tb, "SKUA_TESTDATA does not name the folder of third-party recordings")
	}
	path := filepath.Join(root, filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Missing(tb, err.Error())
	}
	return path
}

// Program returns the path of a program that the named Debian package installs.
func Program(tb testing.TB, name, debianPackage string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(tb, name+" is not installed (Debian package "+debianPackage+")")
	}
	return path
}
