package iqfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

const (
	gzipName = "gzip"
	zstdName = "zstd"

	// maxZstdWindow bounds the memory that a zstd header can ask for. It is the
	// zstd program's own default bound.
	maxZstdWindow = 128 << 20

	// sniffBytes is how far a stream can be looked into before it is read.
	sniffBytes = 64 << 10
)

// A stream is the bytes of a file or pipe, decompressed if need be.
type stream struct {
	*bufio.Reader
	file        *os.File // nil for the caller's pipe
	regular     bool     // reads never wait for another program
	size        int64    // or unknownLength; if it is known, file holds the very same bytes
	compression string
}

func pipeStream(r io.Reader) *stream {
	return &stream{Reader: bufio.NewReaderSize(r, sniffBytes), size: unknownLength}
}

// fileStream opens a file or a named pipe, without reading from it.
func fileStream(path string) (*stream, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	stat, err := file.Stat()
	if err == nil && stat.IsDir() {
		err = errors.New("it is a folder: name a recording inside it")
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	s := pipeStream(file)
	s.file = file
	if s.regular = stat.Mode().IsRegular(); s.regular {
		s.size = stat.Size()
	}
	return s, nil
}

// openStream opens a file and sees through its compression.
func openStream(path string) (*stream, error) {
	s, err := fileStream(path)
	if err != nil {
		return nil, err
	}
	if err := s.decompress(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// startsWith waits for no more bytes than it needs to tell.
func (s *stream) startsWith(magic string) bool {
	for n := 1; n <= len(magic); n++ {
		if head, _ := s.Peek(n); string(head) != magic[:n] { // a read error comes back at the next read
			return false
		}
	}
	return true
}

// foreignMagic holds the first bytes of packed files that are not read.
var foreignMagic = map[string]string{"PK\x03\x04": "zip", "\xfd7zXZ\x00": "xz", "7z\xbc\xaf\x27\x1c": "7z", "BZh91AY": "bzip2", "fLaC\x00": "FLAC"}

// decompress goes by the first bytes, since browsers unpack files without
// renaming them.
func (s *stream) decompress() error {
	var plain io.Reader
	var err error
	switch {
	case s.startsWith("\x1f\x8b\x08"):
		s.compression = gzipName
		plain, err = gzip.NewReader(s.Reader)
	case s.startsWith("\x28\xb5\x2f\xfd"), s.startsWith("\x50\x2a\x4d\x18"): // pzstd begins with a skippable frame
		s.compression = zstdName
		// With a concurrency of 1 the decoder starts no goroutine, so needs no closing.
		plain, err = zstd.NewReader(s.Reader, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
	default:
		for magic, name := range foreignMagic {
			if s.startsWith(magic) {
				return fmt.Errorf("it is packed with %s: unpack it first (gzip and zstd are read as they are)", name)
			}
		}
		return nil
	}
	if err != nil {
		return fmt.Errorf("its %s header is damaged: %w", s.compression, err)
	}
	s.Reader, s.size = bufio.NewReaderSize(unpacker{plain, s.compression}, sniffBytes), unknownLength
	return nil
}

// unpacker explains a decompressor's errors.
type unpacker struct {
	io.Reader
	compression string
}

func (u unpacker) Read(p []byte) (int, error) {
	n, err := u.Reader.Read(p)
	switch {
	case err == nil || errors.Is(err, io.EOF):
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		err = errors.New("its zstd window is over the limit of 128 MiB: unpack it with zstd -d --long=31")
	default:
		err = fmt.Errorf("its %s data is damaged: %w", u.compression, err)
	}
	return n, err
}

// skip passes over n bytes.
func (s *stream) skip(n int64) error {
	_, err := io.CopyN(io.Discard, s, n)
	return err
}

func (s *stream) Close() error {
	if s.file == nil {
		return nil
	}
	return s.file.Close()
}

// named puts a recording's name before an error, once.
func named(name string, err error) error {
	if pathErr, ok := err.(*fs.PathError); ok && pathErr.Path == name { //nolint:errorlint // a wrapped one has words of its own
		err = pathErr.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}
