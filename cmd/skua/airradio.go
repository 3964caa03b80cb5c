package main

import (
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/spf13/cobra"

	"github.com/skua-sdr/skua/hw"
	"github.com/skua-sdr/skua/hw/air"
	"github.com/skua-sdr/skua/internal/quantity"
	"github.com/skua-sdr/skua/internal/staged"
)

// dialAir waits a little for an air that was started at the same time.
func (f *radioFlags) dialAir(cmd *cobra.Command, r radioRequest) (*air.Radio, error) {
	const patience, interval = 2 * time.Second, 50 * time.Millisecond
	options := air.Options{Station: air.Anonymous, Freq: r.freq}
	if f.station != nil {
		options.Station = *f.station
	}
	_, address := parseRadio(r.name)
	for start := time.Now(); ; time.Sleep(interval) {
		radio, err := air.Dial(cmd.Context(), address, options)
		if err == nil {
			fmt.Fprintf(cmd.ErrOrStderr(), "Opened %s: %s, turnaround %v\n", r.name, quantity.Format(radio.Tuning().Rate, "S/s"), radio.Turnaround())
			return radio, nil
		}
		if failure, ok := errors.AsType[*net.OpError](err); !ok || failure.Op != "dial" || time.Since(start) > patience || cmd.Context().Err() != nil {
			return nil, radioError(err)
		}
	}
}

// openAirReceiver resamples to a lower --rate.
func (f *radioFlags) openAirReceiver(cmd *cobra.Command, r radioRequest) (hw.Receiver, error) {
	const mostDecimation = 1000 // bounds the resampler's filter
	radio, err := f.dialAir(cmd, r)
	if err != nil {
		return nil, err
	}
	if rate := radio.Tuning().Rate; r.rate < rate && r.rate >= rate/mostDecimation {
		return staged.Narrowed(radio, r.freq, r.rate), nil
	}
	warnOfAirRate(cmd, r, radio)
	return radio, nil
}

func (f *radioFlags) openAirDuplex(cmd *cobra.Command, r radioRequest) (hw.Receiver, hw.Transmitter, error) {
	radio, err := f.dialAir(cmd, r)
	if err != nil {
		return nil, nil, err
	}
	warnOfAirRate(cmd, r, radio)
	return radio, radio, nil
}

func warnOfAirRate(cmd *cobra.Command, r radioRequest, radio *air.Radio) {
	if r.rate != 0 && r.rate != radio.Tuning().Rate {
		warner(cmd)("the air sets the sample rate: give --rate to 'skua air' instead")
	}
}
