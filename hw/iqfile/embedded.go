package iqfile

import (
	"bytes"
	"io/fs"
	"strings"
)

// OpenFS opens a small, uncompressed SigMF pair in a file system, such as an embedded
// one, by the name of its metadata. Unlike Open, it holds the samples in memory.
func OpenFS(files fs.FS, metaPath string, options ReadOptions) (*Reader, error) {
	return open(metaPath, options, func(given facts, warn warnFunc) (*contents, error) {
		meta, err := fs.ReadFile(files, metaPath)
		if err != nil {
			return nil, err
		}
		m, err := readMetadata(bytes.NewReader(meta), int64(len(meta)))
		if err != nil {
			return nil, err
		}
		samples, err := fs.ReadFile(files, strings.TrimSuffix(metaPath, metaExtension)+dataExtension)
		if err != nil {
			return nil, err
		}
		data := pipeStream(bytes.NewReader(samples))
		data.regular = true
		c := &contents{source: data, samples: data, bytes: int64(len(samples)), info: Info{Container: "sigmf"}}
		return c, m.describe(c, given, warn)
	})
}
