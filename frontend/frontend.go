// Package frontend conditions a stream of samples on its way between a radio
// and a waveform: DC removal, frequency shift, resampling, and the suppression
// of impulses and narrowband interferers.
//
// Stages look ahead rather than delay, so a sample keeps its time in the stream.
package frontend

// A Stage filters one stream. Its output does not depend, beyond rounding, on
// where the stream is cut into blocks.
type Stage interface {
	// Process consumes src, which it neither keeps nor changes, and appends
	// the output that is ready to dst.
	Process(dst, src []complex64) []complex64

	// Flush ends the stream and appends the rest of the output to dst.
	Flush(dst []complex64) []complex64
}

// A Chain is a Stage that runs several in order.
type Chain struct {
	stages  []Stage
	between [2][]complex64
}

// NewChain joins stages. With none, it copies.
func NewChain(stages ...Stage) *Chain { return &Chain{stages: stages} }

// Process implements [Stage].
func (c *Chain) Process(dst, src []complex64) []complex64 { return c.run(dst, src, false) }

// Flush implements [Stage].
func (c *Chain) Flush(dst []complex64) []complex64 { return c.run(dst, nil, true) }

func (c *Chain) run(dst, src []complex64, flush bool) []complex64 {
	if len(c.stages) == 0 {
		return append(dst, src...)
	}
	for i, stage := range c.stages {
		out := &dst
		if i < len(c.stages)-1 {
			out = &c.between[i%2]
			*out = (*out)[:0]
		}
		if *out = stage.Process(*out, src); flush {
			*out = stage.Flush(*out)
		}
		src = *out
	}
	return dst
}
