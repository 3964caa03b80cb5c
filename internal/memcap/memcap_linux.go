package memcap

import (
	"os"
	"syscall"
)

const (
	arenaSetting = "MALLOC_ARENA_MAX"
	ampleBytes   = 16 << 30
)

// This imports little, so that it runs before other packages have grown the heap.
func init() {
	var limit syscall.Rlimit
	if _, set := os.LookupEnv(arenaSetting); set || syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil || limit.Cur >= ampleBytes {
		return
	}
	if self, err := os.Executable(); err == nil {
		_ = syscall.Exec(self, os.Args, append(os.Environ(), arenaSetting+"=1")) // failing that, it may well run as it is
	}
}
