package radio

import (
	"github.com/skua-sdr/skua/frontend"
	"github.com/skua-sdr/skua/hw"
)

// A tuner is the part of the front end that all modes share. It cuts the stream
// into blocks of one size, so that even rounding does not depend on the caller's.
type tuner struct {
	rate, offset float64
	correct      Correction
	shifter      *frontend.Shifter
	chain        *frontend.Chain
	pending      []complex64
	taken        int64
}

func newTuner(tuning hw.Tuning, offset float64, correct Correction) *tuner {
	t := &tuner{
		rate: tuning.Rate, offset: offset, correct: correct,
		shifter: frontend.NewShifter(tuning.Rate, -offset),
		pending: make([]complex64, 0, blockSamples(tuning.Rate)),
	}
	stages := []frontend.Stage{frontend.NewDCBlocker(tuning.Rate)}
	if tuning.Real {
		stages = append(stages, frontend.NewAnalytic(tuning.Rate))
	}
	if offset != 0 || correct != nil {
		stages = append(stages, t.shifter)
	}
	t.chain = frontend.NewChain(stages...)
	return t
}

// take consumes up to a block of samples. It appends what output there is to dst,
// and returns the rest.
func (t *tuner) take(dst, samples []complex64) (out, rest []complex64) {
	size := cap(t.pending)
	n := min(len(samples), size-len(t.pending))
	block := samples[:n]
	if n < size {
		if t.pending = append(t.pending, block...); len(t.pending) < size {
			return dst, nil
		}
		block, t.pending = t.pending, t.pending[:0]
	}
	if t.correct != nil {
		t.shifter.SetShift(-t.offset - t.correct((float64(t.taken)+float64(size)/2)/t.rate))
	}
	t.taken += int64(size)
	return t.chain.Process(dst, block), samples[n:]
}

func (t *tuner) flush(dst []complex64) []complex64 {
	dst = t.chain.Flush(t.chain.Process(dst, t.pending))
	t.pending = t.pending[:0]
	return dst
}
