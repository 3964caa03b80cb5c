package main

import (
	"errors"
	"strings"

	"github.com/spf13/pflag"

	"github.com/skua-sdr/skua/phy/channel"
)

// fadingFlags are the flags of every command that simulates one kind of fading.
type fadingFlags struct {
	model              string
	spread, riceFactor float64
}

func (f *fadingFlags) register(flags *pflag.FlagSet) {
	f.riceFactor = channel.SatelliteRiceFactor
	flags.StringVar(&f.model, "fading", "", "fading `model`: rayleigh, rice or satellite (default: none, or rayleigh with --spread)")
	flags.Var((*hertz)(&f.spread), "spread", "Doppler spread of the fading; 0 holds each fade still")
	flags.Var((*decibels)(&f.riceFactor), "rice-factor", "line of sight over scattered power, for rice and satellite")
}

func (f fadingFlags) fading() (channel.Fading, error) {
	fading := channel.Fading{Model: channel.FadingModel(strings.ToLower(f.model)), Spread: f.spread, RiceFactor: f.riceFactor}
	switch {
	case fading.Model == "none":
		return channel.Fading{}, nil
	case fading.Model == channel.NoFading && f.spread != 0:
		fading.Model = channel.Rayleigh
	case fading.Model == channel.Satellite && f.spread == 0:
		return fading, errors.New("the satellite channel needs a --spread, which sets how fast its shadows pass")
	}
	return fading, nil
}
