package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/skua-sdr/skua/calib/doppler"
	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/hw/iqfile"
	"github.com/skua-sdr/skua/internal/rigctld"
	"github.com/skua-sdr/skua/internal/steer"
	"github.com/skua-sdr/skua/radio"
)

// steerFlags correct Doppler, from a file or over rigctld. Call start and defer
// close. Then give each source its correction, and pass each sink through sink.
// Without the flags they do nothing.
type steerFlags struct {
	file, from, address string

	track             doppler.Track
	fromSeconds       float64
	receive, transmit *steer.Dial
	stop              func()
	end               linkEnd
}

func (f *steerFlags) register(flags *pflag.FlagSet, end linkEnd) {
	f.end = end
	flags.StringVar(&f.file, "doppler-file", "", "correct the Doppler in this `FILE` of seconds and Hz, as gr-satellites uses")
	flags.StringVar(&f.from, "doppler-start", "", "the file's `time` at the first sample (default: the clock's or the recording's, else its first row)")
	flags.StringVar(&f.address, "rigctld", "", "let Gpredict or rigctl steer the frequency, on `HOST:PORT` such as localhost:4532")
}

// start reads the file and serves rigctld. freq is the link's frequency, or 0 if
// that is unknown.
func (f *steerFlags) start(cmd *cobra.Command, freq float64) (err error) {
	if f.from != "" {
		if f.file == "" {
			return wrongCall(errors.New("--doppler-start places a file in time: add --doppler-file"))
		}
		if f.fromSeconds, err = doppler.ParseTime(f.from); err != nil {
			return wrongCall(fmt.Errorf("--doppler-start: %w", err))
		}
	}
	if f.file != "" {
		if f.track, err = readTrack(f.file, freq); err != nil {
			return err
		}
	}
	if f.address == "" {
		return nil
	}
	if freq <= 0 {
		return wrongCall(errors.New("--rigctld needs a frequency to steer from: give --freq"))
	}
	f.receive = steer.NewDial(freq)
	if f.transmit = f.receive; f.end == bothEnds {
		f.transmit = steer.NewDial(freq)
	}
	at, stop, err := startServer(cmd, "rigctld", f.address, func(ctx context.Context, listener net.Listener) {
		warned := new(time.Time)
		rigctld.Serve(ctx, listener, warningDial{f.receive, cmd, warned}, warningDial{f.transmit, cmd, warned})
	})
	if f.stop = stop; err == nil {
		fmt.Fprintf(cmd.ErrOrStderr(), "Serving rigctld at %s\n", at)
	}
	return err
}

func (f *steerFlags) close() {
	if f.stop != nil {
		f.stop()
	}
}

func readTrack(name string, freq float64) (doppler.Track, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	track, err := doppler.ReadTrack(file, freq)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return track, nil
}

// A warningDial says why it refuses, now and then: rigctld has only a code for that.
type warningDial struct {
	*steer.Dial
	cmd    *cobra.Command
	warned *time.Time
}

func (d warningDial) Tune(freq float64) error {
	err := d.Dial.Tune(freq)
	if err != nil && time.Since(*d.warned) > 10*time.Second {
		*d.warned = time.Now()
		warner(d.cmd)("rigctld: " + err.Error())
	}
	return err
}

// origin is the track's time at a stream's first sample, which was taken at a
// time that is zero if unknown. A live stream keeps to the clock, come what may.
func (f *steerFlags) origin(cmd *cobra.Command, began time.Time, live bool) float64 {
	const earliestDate = 1e9 // Unix seconds; smaller times count from nothing in particular
	first, seconds := f.track[0].Time, float64(began.UnixMicro())/1e6
	inside := seconds >= first && seconds <= first+f.track.Duration()
	switch {
	case f.from != "":
		seconds = f.fromSeconds
	case first < earliestDate || !live && !inside:
		return first
	}
	if left := first + f.track.Duration() - seconds; left < 0 && len(f.track) > 1 {
		warner(cmd)(fmt.Sprintf("%s ended %.0f s before this start, so its last shift is held: make a new file, or give --doppler-start", f.file, -left))
	} else if seconds < first {
		fmt.Fprintf(cmd.ErrOrStderr(), "%s begins in %.0f s\n", f.file, first-seconds)
	}
	return seconds
}

// correction is for [radio.Listening]. source must be as it was opened.
func (f *steerFlags) correction(cmd *cobra.Command, source hw.Receiver, modes ...radio.Mode) radio.Correction {
	var correct radio.Correction
	if f.receive != nil {
		f.receive.Confine(source.Tuning(), widestSignal(modes...))
		correct = f.receive.Follow()
	}
	if f.track == nil {
		return correct
	}
	began := time.Now()
	recording, recorded := source.(*iqfile.Reader)
	if recorded && (recording.Info().Samples >= 0 || !recording.Info().Time.IsZero()) { // a pipe may be live
		began = recording.Info().Time
	}
	origin, rate := f.origin(cmd, began, !recorded), source.Tuning().Rate
	return func(seconds float64) float64 {
		offset, _ := f.track.At(origin + seconds + float64(source.Lost())/rate)
		if correct != nil {
			offset += correct(seconds)
		}
		return offset
	}
}

// sink returns a sink whose bursts arrive on frequency. It must be as it was opened.
func (f *steerFlags) sink(cmd *cobra.Command, sink hw.Transmitter, modes ...radio.Mode) hw.Transmitter {
	if f.track == nil && f.transmit == nil {
		return sink
	}
	steered := &steer.Sink{Transmitter: sink, Dial: f.transmit}
	if f.transmit != nil {
		f.transmit.Confine(sink.Tuning(), widestSignal(modes...))
	}
	if f.track != nil {
		_, recorded := sink.(*iqfile.Writer)
		if !recorded {
			steered.Epoch = time.Now()
		}
		origin := f.origin(cmd, steered.Epoch, !recorded)
		steered.Doppler = func(seconds float64) float64 {
			offset, _ := f.track.At(origin + seconds)
			return offset
		}
	}
	return steered
}

// widestSignal is the greatest bandwidth of the modes, in Hz.
func widestSignal(modes ...radio.Mode) (width float64) {
	for _, m := range modes {
		if waveform, err := m.Waveform(); err == nil {
			width = max(width, waveform.Info().Bandwidth)
		}
	}
	return width
}
