// Package testvectors replays recordings through the whole receiver and compares
// what comes out with the packets that their annotations list.
//
// A vector is a SigMF recording, as "skua tx" and "skua rx --record" write them.
// Recordings whose names differ only in .branch1, .branch2 and so on are replayed
// together, as diversity branches.
//
// The embedded vectors are synthesised, not recorded off the air. They pin the air
// formats, so their samples never change.
package testvectors

import (
	"embed"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/skua-sdr/skua/hw/iqfile"
)

//go:embed vectors
var embedded embed.FS

// A Vector is one recording, or one for each diversity branch.
type Vector struct {
	Name  string
	files fs.FS // nil for the operating system's
	paths []string
}

// Embedded returns the vectors that ship with Skua.
func Embedded() []Vector {
	paths, _ := fs.Glob(embedded, "vectors/*.sigmf-meta") // the pattern is valid
	vectors := group(paths)
	for i := range vectors {
		vectors[i].Name, vectors[i].files = path.Base(vectors[i].Name), embedded
	}
	return vectors
}

// Find returns the vectors at the given paths. A folder stands for all the SigMF
// recordings in and below it.
func Find(paths ...string) ([]Vector, error) {
	var files []string
	for _, root := range paths {
		if info, err := os.Stat(root); err != nil || !info.IsDir() {
			files = append(files, root)
			continue
		}
		before := len(files)
		err := filepath.WalkDir(root+string(filepath.Separator), func(file string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() && iqfile.IsSigMF(file) && !strings.EqualFold(filepath.Ext(file), ".sigmf-data") {
				files = append(files, file)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
		if len(files) == before {
			return nil, fmt.Errorf("%s holds no SigMF recording: name a .sigmf-meta or .sigmf file, or a folder of them", root)
		}
	}
	return group(files), nil
}

var (
	extension    = regexp.MustCompile(`(?i)\.sigmf(-meta|-data)?$`)
	branchSuffix = regexp.MustCompile(`\.branch\d$`)
)

func group(paths []string) (vectors []Vector) {
	seen := map[string]bool{}
	for _, file := range paths {
		stem := extension.ReplaceAllString(file, "")
		if seen[stem] {
			continue // both files of a pair were named
		}
		seen[stem] = true
		name := branchSuffix.ReplaceAllString(stem, "")
		i := slices.IndexFunc(vectors, func(v Vector) bool { return v.Name == name })
		if i < 0 {
			i, vectors = len(vectors), append(vectors, Vector{Name: name})
		}
		vectors[i].paths = append(vectors[i].paths, file)
	}
	return vectors
}
