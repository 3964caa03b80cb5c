package radio

import (
	"context"
	"sync"

	"github.com/skua-sdr/skua/mac"
)

// With several modes and a core to spare, each part of a Decoder gets a goroutine:
//
//	source, tuner -+-> lane -+-> receiver -+-> collector
//	               |         +-> receiver -+
//	               +-> lane ---> receiver -+
//
// Batches pass through in order, so the packets are those of the Decoder alone.

// pipelineDepth is how many batches are in flight: enough that a core seldom idles
// while one mode decodes a burst.
const pipelineDepth = 12

// A batch is one read on its way through. Each stage writes only its own slices.
type batch struct {
	read        int
	last        bool
	err         error
	tuned       []complex64
	conditioned [][]complex64 // by lane
	copies      [][]mac.Copy  // by receiver
}

func (r *Receiver) runPipeline(ctx context.Context, b *branch) {
	var stages sync.WaitGroup
	defer stages.Wait()
	queue := func() chan *batch { return make(chan *batch, pipelineDepth) }
	stage := func(in <-chan *batch, work func(*batch), outs ...chan *batch) {
		stages.Go(func() {
			for last := false; !last; {
				next := <-in
				work(next)
				last = next.last
				for _, out := range outs {
					out <- next
				}
			}
		})
	}

	var lanes, done []chan *batch
	for i, l := range b.decoder.lanes {
		var receivers []chan *batch
		for j := range l.receivers {
			in, out, k := queue(), queue(), len(done)
			stage(in, func(x *batch) { x.copies[k] = l.hear(x.copies[k][:0], j, x.conditioned[i], x.last) }, out)
			receivers, done = append(receivers, in), append(done, out)
		}
		lanes = append(lanes, queue())
		stage(lanes[i], func(x *batch) { x.conditioned[i] = l.condition(x.conditioned[i][:0], x.tuned, x.last) }, receivers...)
	}
	free := queue()
	for range pipelineDepth {
		free <- &batch{conditioned: make([][]complex64, len(lanes)), copies: make([][]mac.Copy, len(done))}
	}
	block := make([]complex64, blockSamples(b.source.Tuning().Rate))
	stage(free, func(x *batch) { b.fill(ctx, x, block) }, lanes...)

	var copies []mac.Copy
	for {
		var x *batch
		copies = copies[:0]
		for k, out := range done {
			x = <-out
			copies = append(copies, x.copies[k]...)
			clear(x.copies[k])
		}
		if b.samples.Add(int64(x.read)); x.last {
			r.end(b, copies, x.err)
			return
		}
		r.advance(b, copies)
		free <- x
	}
}

// fill reads and tunes at most one of the tuner's blocks, so that the lanes get the same
// blocks as in a Decoder.
func (b *branch) fill(ctx context.Context, x *batch, block []complex64) {
	tuner := b.decoder.tuner
	x.read, x.last, x.err = b.read(ctx, block[:len(block)-len(tuner.pending)])
	if x.tuned, _ = tuner.take(x.tuned[:0], block[:x.read]); x.last {
		x.tuned = tuner.flush(x.tuned)
	}
}
