package frontend

import (
	"slices"

	"github.com/mjibson/go-dsp/window"

	"github.com/skua-sdr/skua/internal/dsp"
)

const (
	exciseFrame = 1024
	exciseHop   = exciseFrame / 2
	exciseBands = exciseFrame / dsp.Group

	// A band of noise exceeds exciseTrigger times the mean once in 5000 frames.
	// Once some band does, all above exciseLimit times the floor are turned down.
	exciseTrigger = 3.6
	exciseLimit   = 2.5
	// A third of the bands of noise lie below floorBias times their mean.
	floorBias = 0.75
)

// An Exciser suppresses interferers that are narrow beside a spread signal. In
// each frame of 1024 samples, a band that stands above the floor is weighted by
// the inverse of its power, as a matched filter for coloured noise would. The floor
// holds while interference covers less than two thirds of the signal.
//
// It would remove a narrowband signal too, so it serves spread waveforms only.
type Exciser struct {
	fft    *dsp.FFT
	window []complex64 // Hann: frames a hop apart add up to 1
	inBand int         // bands on each side of 0 Hz that the signal fills
	input  dsp.Backlog

	spectrum []complex64
	carry    []complex64 // what the last frame takes out of the next hop
	carrying bool
	bands    [exciseBands]float32
	sorted   [exciseBands]float32
}

// NewExciser returns a stage for a stream that carries a signal whose spectrum
// is flat over the given width around 0 Hz.
func NewExciser(rate, flatWidth float64) *Exciser {
	e := &Exciser{
		fft:      dsp.NewFFT(exciseFrame),
		inBand:   max(4, min(exciseBands/2, int(flatWidth/rate*exciseBands/2))),
		input:    dsp.NewBacklog(exciseHop),
		spectrum: make([]complex64, exciseFrame),
		carry:    make([]complex64, exciseHop),
	}
	for _, w := range window.Hann(exciseFrame + 1)[:exciseFrame] {
		e.window = append(e.window, complex(float32(w), 0))
	}
	return e
}

// Process implements [Stage].
func (e *Exciser) Process(dst, src []complex64) []complex64 {
	e.input.Append(src)
	for at := e.input.Start(); e.input.End()-at >= exciseFrame; at += exciseHop {
		frame := e.input.At(at, exciseFrame)
		found := e.isolate(frame)
		if at >= 0 {
			dst = append(dst, frame[:exciseHop]...)
			out := dst[len(dst)-exciseHop:]
			if e.carrying {
				dsp.AddScaled(out, e.carry, -1)
			}
			if found {
				dsp.AddScaled(out, e.spectrum, -1)
			}
		}
		if e.carrying = found; found {
			copy(e.carry, e.spectrum[exciseHop:])
		}
		e.input.Discard(at + exciseHop)
	}
	return dst
}

// Flush implements [Stage].
func (e *Exciser) Flush(dst []complex64) []complex64 {
	owed := int(e.input.End() - max(0, e.input.Start()))
	e.input.Pad(exciseFrame)
	return e.Process(dst, nil)[:len(dst)+owed]
}

// isolate leaves the windowed interference of a frame in e.spectrum, as samples,
// or reports that there is none. On clean noise the inverse FFT is thus skipped.
func (e *Exciser) isolate(frame []complex64) bool {
	dsp.Mul(e.spectrum, frame, e.window)
	e.fft.Forward(e.spectrum, e.spectrum)
	dsp.GroupEnergy(e.bands[:], e.spectrum)

	inBand := append(append(e.sorted[:0], e.bands[:e.inBand]...), e.bands[exciseBands-e.inBand:]...)
	var sum float32
	for _, p := range inBand {
		sum += p
	}
	trigger := exciseTrigger * sum / float32(len(inBand))
	if !slices.ContainsFunc(e.bands[:], func(p float32) bool { return p > trigger }) {
		return false
	}

	slices.Sort(inBand)
	floor := inBand[len(inBand)/3] / floorBias
	for i, p := range e.bands {
		band := e.spectrum[i*dsp.Group:][:dsp.Group]
		if p > exciseLimit*floor {
			dsp.Affine(band, band, (1-floor/p)/exciseFrame, 0)
		} else {
			clear(band)
		}
	}
	e.fft.Inverse(e.spectrum, e.spectrum)
	return true
}
