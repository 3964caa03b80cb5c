package iqfile

import "context"

// A waiter makes reads or writes of a pipe give way to a context. A call that
// is given up goes on in its goroutine, and keeps its buffer, until the pipe
// moves or closes.
type waiter struct {
	pending chan transfer // nil unless a call is under way
}

type transfer struct {
	bytes int
	err   error
}

// busy says whether a call that was given up has yet to be collected.
func (w *waiter) busy() bool { return w.pending != nil }

// do collects the call that was given up if there is one, and otherwise makes
// this one.
func (w *waiter) do(ctx context.Context, call func([]byte) (int, error), buffer []byte) (int, error) {
	if !w.busy() {
		done := make(chan transfer, 1)
		w.pending = done
		go func() {
			n, err := call(buffer)
			done <- transfer{n, err}
		}()
	}
	select {
	case t := <-w.pending:
		w.pending = nil
		return t.bytes, t.err
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}
