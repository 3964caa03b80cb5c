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

const (
	// batchBlocks is the most that a batch holds. A recording fills each, which makes the
	// hand-overs between cores few. A radio gives what it has, and so adds no delay.
	batchBlocks = 6
	// pipelineDepth batches are in flight, so that a core seldom idles while one mode
	// decodes a burst.
	pipelineDepth = 5
)

// A batch is one read on its way through.
type batch struct {
	read   int
	last   bool
	err    error
	blocks []block
}

// A block is one of the tuner's. Each stage writes only its own slices.
type block struct {
	last        bool
	tuned       []complex64
	conditioned [][]complex64 // by lane
	copies      [][]mac.Copy  // by receiver
}

func (r *Receiver) runPipeline(ctx context.Context, b *branch) {
	var stages sync.WaitGroup
	defer stages.Wait()
	queue := func() chan *batch { return make(chan *batch, pipelineDepth) }
	eachBlock := func(work func(*block)) func(*batch) {
		return func(x *batch) {
			for i := range x.blocks {
				work(&x.blocks[i])
			}
		}
	}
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
			stage(in, eachBlock(func(x *block) { x.copies[k] = l.hear(x.copies[k][:0], j, x.conditioned[i], x.last) }), out)
			receivers, done = append(receivers, in), append(done, out)
		}
		lanes = append(lanes, queue())
		stage(lanes[i], eachBlock(func(x *block) { x.conditioned[i] = l.condition(x.conditioned[i][:0], x.tuned, x.last) }), receivers...)
	}
	free := queue()
	for range pipelineDepth {
		blocks := make([]block, batchBlocks+1) // and the flush
		for i := range blocks {
			blocks[i] = block{conditioned: make([][]complex64, len(lanes)), copies: make([][]mac.Copy, len(done))}
		}
		free <- &batch{blocks: blocks}
	}
	samples := make([]complex64, batchBlocks*blockSamples(b.source.Tuning().Rate))
	stage(free, func(x *batch) { b.fill(ctx, x, samples) }, lanes...)

	var copies []mac.Copy
	for {
		var x *batch
		copies = copies[:0]
		for _, out := range done {
			x = <-out
		}
		for _, heard := range x.blocks {
			for _, found := range heard.copies {
				copies = append(copies, found...)
				clear(found)
			}
		}
		if b.samples.Add(int64(x.read)); x.last {
			r.end(b, copies, x.err)
			return
		}
		r.advance(b, copies)
		free <- x
	}
}

// fill cuts one read into the blocks that a Decoder would.
func (b *branch) fill(ctx context.Context, x *batch, samples []complex64) {
	x.read, x.last, x.err = b.read(ctx, samples)
	blocks, n := x.blocks[:cap(x.blocks)], 0
	for samples = samples[:x.read]; len(samples) > 0; {
		if blocks[n].tuned, samples = b.decoder.tuner.take(blocks[n].tuned[:0], samples); len(blocks[n].tuned) > 0 {
			n++
		}
	}
	if x.last {
		blocks[n].tuned, blocks[n].last = b.decoder.tuner.flush(blocks[n].tuned[:0]), true
		n++
	}
	x.blocks = blocks[:n]
}
