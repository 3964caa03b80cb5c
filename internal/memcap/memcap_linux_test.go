//go:build !race

package memcap

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

func TestOnlyATightLimitRestartsTheProgram(t *testing.T) {
	const asChild = "MEMCAP_TEST_CHILD"
	if os.Getenv(asChild) != "" {
		fmt.Printf("arenas=%s;", os.Getenv(arenaSetting))
		return
	}
	for kilobytes, want := range map[string]string{"4000000": "arenas=1;", "32000000": "arenas=;"} {
		script := `ulimit -v "$1" && unset "$2" && exec "$0" -test.run="$3"`
		child := exec.CommandContext(t.Context(), "sh", "-c", script, os.Args[0], kilobytes, arenaSetting, t.Name())
		child.Env = append(os.Environ(), asChild+"=1")
		if out, err := child.CombinedOutput(); err != nil || !strings.Contains(string(out), want) {
			t.Errorf("under %s kB: %s, %v", kilobytes, out, err)
		}
	}
}
