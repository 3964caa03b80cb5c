// Package radio is Skua's front door: it joins a source or sink of samples, the
// front end, a waveform and the MAC.
//
// A [Transmitter] sends packets to an [hw.Transmitter], and a [Receiver] delivers
// the packets that one or more [hw.Receiver] hear. Beneath them an [Encoder] and
// a [Decoder] do the same on blocks of samples, with no I/O.
//
// A [Mode] names a waveform and its settings. Its zero value is the default.
package radio
