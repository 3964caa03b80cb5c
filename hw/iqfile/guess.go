package iqfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
)

const (
	minGuessBytes = 64
	maxGuessBytes = 1 << 20
)

// missingFormat is the error for samples whose format nothing states. It names
// the likely one, and leaves the choice to the user.
func missingFormat(samples io.Reader, regular, haveRate bool) error {
	head := make([]byte, maxGuessBytes)
	atLeast := minGuessBytes // a pipe may be slow
	if regular {
		atLeast = len(head)
	}
	n, _ := io.ReadAtLeast(samples, head, atLeast) // whatever came will do for a hint
	const tarMagic, tarMagicOffset = "ustar", 257
	if bytes.HasPrefix(head[tarMagicOffset:], []byte(tarMagic)) {
		return errors.New("it is a tar file: a SigMF archive is read from a file whose name ends in " + archiveExtension)
	}
	rate := " and --rate"
	if haveRate {
		rate = ""
	}
	switch likely := guessFormat(head[:n]); likely {
	case format{}:
		return optionErrorf("nothing states its sample format: give --format (%s)%s", formatList, rate)
	case cs16:
		return optionErrorf("nothing states its sample format; it looks like cs16, or s16 if it is audio: give --format cs16 or --format s16%s", rate)
	default:
		return optionErrorf("nothing states its sample format; it looks like %v: if so, give --format %[1]v%s", likely, rate)
	}
}

// guessFormat tells the four common formats apart, or returns the zero format.
func guessFormat(data []byte) format {
	const word = 4
	var words, sane int
	var counts [2][256]float64 // of the values of even and of odd bytes
	var nearZero, nearHalf int
	for ; len(data) >= word; data = data[word:] {
		if bytes.Equal(data[:word], make([]byte, word)) {
			continue // silence looks the same in most formats
		}
		words++
		if x := math.Abs(float64(math.Float32frombits(binary.LittleEndian.Uint32(data)))); x == 0 || x > 1e-12 && x < 1e5 {
			sane++
		}
		for i, b := range data[:word] {
			counts[i%2][b]++
			if magnitude := math.Abs(float64(int8(b))); magnitude < 16 {
				nearZero++
			} else if magnitude > 112 {
				nearHalf++
			}
		}
	}
	switch {
	case words*word < minGuessBytes:
		return format{}
	case sane > words*95/100:
		return cf32
	case math.Abs(entropy(counts[0][:])-entropy(counts[1][:])) > 0.4:
		return cs16 // I and Q are alike, but low and high bytes are not
	case nearHalf > nearZero:
		return cu8
	default:
		return cs8
	}
}

// entropy is in bits.
func entropy(counts []float64) float64 {
	var total, sum float64
	for _, n := range counts {
		total, sum = total+n, sum+n*math.Log2(max(n, 1))
	}
	return math.Log2(total) - sum/total
}

// signCheck notices integers read with the wrong signedness. That turns the
// range inside out: the many samples near zero appear near both ends of the
// scale, and none in the middle. Clipping differs in crowding only the very
// last codes, so those are not counted.
type signCheck struct {
	format         format
	seen           int
	middle, border int
	corner         int // samples with I and Q both at the lowest code
	done           bool
}

const (
	signCheckVotes   = 1 << 16 // values near the middle or the ends that settle it
	signCheckSamples = 1 << 22 // samples after which it is settled anyway
)

func (c *signCheck) add(samples []complex64, warn warnFunc) {
	if c.done || c.format.kind == float {
		return
	}
	lastCodes := float32(1 - math.Ldexp(1.25, 1-c.format.bits))
	vote := func(x float32) {
		if x = max(x, -x); x < 0.125 {
			c.middle++
		} else if x > 0.875 && x < lastCodes {
			c.border++
		}
	}
	for _, x := range samples {
		if real(x) < -lastCodes && imag(x) < -lastCodes {
			c.corner++
		}
		vote(real(x))
		if !c.format.real {
			vote(imag(x))
		}
	}
	if c.seen += len(samples); c.middle+c.border >= signCheckVotes || c.seen >= signCheckSamples {
		c.finish(warn)
	}
}

func (c *signCheck) finish(warn warnFunc) {
	// A full-scale tone is near the ends only 4 times as often as near the middle.
	// Exact silence lands in one corner, where clipping puts a quarter of samples at most.
	if !c.done && (c.border > 6*c.middle+minGuessBytes || 2*c.corner > c.seen+minGuessBytes) {
		other, word := c.format, "signed"
		if other.kind = signed; c.format.kind == signed {
			other.kind, word = unsigned, "unsigned"
		}
		warn("read as %v, but the samples look %s: try --format %v", c.format, word, other)
	}
	c.done = true
}
