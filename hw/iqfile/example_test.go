package iqfile_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/skua-sdr/skua/hw/iqfile"
)

func Example() {
	folder, _ := os.MkdirTemp("", "iqfile")
	defer os.RemoveAll(folder)
	path, ctx := filepath.Join(folder, "two.wav"), context.Background()

	w, err := iqfile.Create(path, iqfile.WriteOptions{Rate: 48e3, Freq: 7.1e6})
	if err == nil {
		err = errors.Join(w.Write(ctx, []complex64{0.5, -0.25i}), w.Close())
	}
	if err != nil {
		fmt.Println(err)
		return
	}

	r, err := iqfile.Open(path, iqfile.ReadOptions{})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer r.Close()
	samples := make([]complex64, 16)
	n, err := r.Read(ctx, samples)
	fmt.Println(r.Info().Format, r.Tuning().Rate, samples[:n], err)
	// Output: cs16 48000 [(0.5+0i) (0-0.25i)] <nil>
}
