package record

import (
	"sync"
	"time"

	"hoard/internal/access"
)

const (
	// batchDelay lets one write carry a burst of events, and is all that a crash loses.
	batchDelay = 100 * time.Millisecond
	// maxUnsaved bounds the memory that events take while saving fails. Later ones are dropped.
	maxUnsaved = 200_000
)

// Batcher saves events a moment after they arrive, and does nothing while none do. It is safe for
// concurrent use.
type Batcher struct {
	save func([]access.Event) error
	warn func(string)

	// saving is held throughout a flush, so that batches are saved in order. It guards failing.
	saving  sync.Mutex
	failing bool

	// mu guards the rest, and is never held during a save.
	mu             sync.Mutex
	waiting        []access.Event
	flushScheduled bool
}

// NewBatcher returns a Batcher that warns when saving starts to fail.
func NewBatcher(save func([]access.Event) error, warn func(string)) *Batcher {
	return &Batcher{save: save, warn: warn}
}

// Add takes an event. It never waits for the disk.
func (b *Batcher) Add(event access.Event) {
	b.mu.Lock()
	defer b.mu.Unlock()

	if len(b.waiting) < maxUnsaved {
		b.waiting = append(b.waiting, event)
	}
	if !b.flushScheduled {
		b.flushScheduled = true
		time.AfterFunc(batchDelay, func() {
			_ = b.Flush() // A flush that fails gives its own warning, and keeps the events.
		})
	}
}

// Flush saves what is waiting. If that fails, the events wait for the next flush.
func (b *Batcher) Flush() error {
	b.saving.Lock()
	defer b.saving.Unlock()

	events := b.take()
	if len(events) == 0 {
		return nil
	}

	if err := b.save(events); err != nil {
		if !b.failing {
			b.warn("accesses cannot be saved for now: " + err.Error())
		}
		b.failing = true
		b.putBack(events)
		return err
	}
	b.failing = false
	return nil
}

func (b *Batcher) take() []access.Event {
	b.mu.Lock()
	defer b.mu.Unlock()

	events := b.waiting
	b.waiting = nil
	b.flushScheduled = false
	return events
}

// putBack returns unsaved events to their place, ahead of any that arrived meanwhile.
func (b *Batcher) putBack(events []access.Event) {
	b.mu.Lock()
	defer b.mu.Unlock()

	b.waiting = append(events, b.waiting...)
}
