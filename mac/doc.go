// Package mac turns frames into packets. It does no I/O and reads no clock: time
// is passed in.
//
// The unacknowledged service adds nothing to a frame, so a packet is sent by
// modulating it. A [Collector] is its receiving end: it delivers each burst once,
// however many receivers heard it, and combines their copies when none decodes alone.
package mac
