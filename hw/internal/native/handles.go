package native

import (
	"errors"
	"sync/atomic"
)

// Handles lends out integers that stand for Go values in C, which may keep no
// Go pointer. One callback can then serve every device, as it must: callbacks
// are few and are never freed.
type Handles[T any] struct{ slots [64]atomic.Pointer[T] }

// Add returns a handle for value.
func (h *Handles[T]) Add(value *T) (uintptr, error) {
	for i := range h.slots {
		if h.slots[i].CompareAndSwap(nil, value) {
			return uintptr(i), nil
		}
	}
	return 0, errors.New("the limit of 64 open radios is reached")
}

// Get neither blocks nor allocates.
func (h *Handles[T]) Get(handle uintptr) *T { return h.slots[handle].Load() }

// Remove frees a handle that C will not use again.
func (h *Handles[T]) Remove(handle uintptr) { h.slots[handle].Store(nil) }
