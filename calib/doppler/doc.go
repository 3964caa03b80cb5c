// Package doppler measures how much Doppler a link stands.
//
// Doppler has three axes: offset, drift and spread. A [Plan] lists cells on them,
// from a [Grid] or from the [Track] of a satellite's pass. [Sweep] simulates a plan.
// On real radios an [Imposer] gives each numbered probe its cell's Doppler, and a
// [Meter] counts what arrives. Every probe describes the whole plan, so one is
// enough to account for all the rest. Both ways give a [Result].
package doppler
