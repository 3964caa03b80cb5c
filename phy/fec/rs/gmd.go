package rs

import (
	"bytes"
	"cmp"
	"math"
	"slices"
)

// A Candidate is a codeword that soft decoding found.
type Candidate struct {
	Word   []byte  // all n symbols, data first
	Metric float32 // the sum of its symbols' metrics
}

// GMD decodes soft values by generalised minimum distance: it erases ever more
// of the least reliable symbols and decodes each time. The metrics are n rows of
// 2^m log-likelihoods, one for each value of each symbol, larger for likelier.
//
// It returns the distinct codewords found, likeliest first, and stops as soon as
// one is provably the likeliest of all. There is always at least one, even in
// noise, so the result needs an outside check: see Pick.
func (c *Code) GMD(metrics []float32) []Candidate {
	soft := c.harden(metrics)
	hard := soft.hard[:c.n]
	var syndromes vector
	if !c.syndromes(&syndromes, hard) {
		return []Candidate{c.candidate(hard, metrics)}
	}
	var order vector
	doubtful := order[:c.n]
	for i := range doubtful {
		doubtful[i] = byte(i)
	}
	slices.SortStableFunc(doubtful, func(a, b byte) int { return cmp.Compare(soft.margin[a], soft.margin[b]) })

	var found []Candidate
	locator, checks := polynomial{1}, c.n-c.k
	for erased := 0; erased <= checks; erased++ {
		if erased > 0 {
			c.addErasure(&locator, erased-1, int(doubtful[erased-1]))
		}
		if (checks-erased)%2 != 0 {
			continue // one more erasure costs nothing
		}
		trial := soft.hard
		word := trial[:c.n]
		if _, ok := c.correct(word, &syndromes, locator, erased); !ok || contains(found, word) {
			continue
		}
		found = append(found, c.candidate(word, metrics))
		if c.provablyBest(word, metrics, &soft, doubtful) {
			break
		}
	}
	slices.SortStableFunc(found, func(a, b Candidate) int { return cmp.Compare(b.Metric, a.Metric) })
	return found
}

func contains(found []Candidate, word []byte) bool {
	for _, f := range found {
		if bytes.Equal(f.Word, word) {
			return true
		}
	}
	return false
}

// decisions holds each symbol's likeliest value, and its lead over the next.
type decisions struct {
	hard   vector
	margin [maxSize]float32
}

func (c *Code) harden(metrics []float32) (d decisions) {
	for i := range c.n {
		best, second := float32(-math.MaxFloat32), float32(-math.MaxFloat32)
		for value, metric := range metrics[i*c.size:][:c.size] {
			if metric > second {
				if second = metric; metric > best {
					best, second, d.hard[i] = metric, best, byte(value)
				}
			}
		}
		d.margin[i] = best - second
	}
	return d
}

func (c *Code) candidate(word []byte, metrics []float32) Candidate {
	var sum float32
	for i, symbol := range word {
		sum += metrics[i*c.size+int(symbol)]
	}
	return Candidate{bytes.Clone(word), sum}
}

// provablyBest is Taipale and Pursley's test. Any other codeword differs from
// word in n-k+1 places, so it must overrule some of the decisions that word
// keeps, at the cost of at least the smallest of their margins.
func (c *Code) provablyBest(word []byte, metrics []float32, d *decisions, doubtful []byte) bool {
	var cost, rivalCost float32
	toOverrule := c.n - c.k + 1
	for i, symbol := range word {
		if symbol != d.hard[i] {
			cost += metrics[i*c.size+int(d.hard[i])] - metrics[i*c.size+int(symbol)]
			toOverrule--
		}
	}
	for _, i := range doubtful {
		if toOverrule > 0 && word[i] == d.hard[i] {
			rivalCost += d.margin[i]
			toOverrule--
		}
	}
	return cost < rivalCost
}

// Pick chooses one candidate for each word of a packet, from lists ranked as
// GMD ranks them. It offers accept the choices in order of their total metric,
// at most maxTries of them, and reports whether one was accepted. The slice that
// accept gets is reused. Each try is one more chance for a CRC to pass wrongly.
func Pick(lists [][]Candidate, maxTries int, accept func(words [][]byte) bool) bool {
	// A choice has one parent: the same, with its last advanced word one rank up.
	type choice struct {
		ranks    []int
		advanced int
		loss     float32
	}
	if slices.ContainsFunc(lists, func(list []Candidate) bool { return len(list) == 0 }) {
		return false
	}
	words := make([][]byte, len(lists))
	queue := []choice{{ranks: make([]int, len(lists))}}
	for ; maxTries > 0 && len(queue) > 0; maxTries-- {
		best := queue[0]
		queue = queue[1:]
		for w, rank := range best.ranks {
			words[w] = lists[w][rank].Word
		}
		if accept(words) {
			return true
		}
		for w := best.advanced; w < len(lists); w++ {
			rest := lists[w][best.ranks[w]:]
			if len(rest) < 2 {
				continue
			}
			next := choice{slices.Clone(best.ranks), w, best.loss + rest[0].Metric - rest[1].Metric}
			next.ranks[w]++
			at, _ := slices.BinarySearchFunc(queue, next, func(a, b choice) int { return cmp.Compare(a.loss, b.loss) })
			queue = slices.Insert(queue, at, next)
		}
		queue = queue[:min(len(queue), maxTries)]
	}
	return false
}
