package record

import (
	"errors"
	"sync/atomic"
	"testing"

	"hoard/internal/access"
	"hoard/internal/testkit"
)

func TestEventsAreSavedWithoutAFlush(t *testing.T) {
	var saved collector
	NewBatcher(saved.save, saved.warn).Add(access.Event{Path: "a"})

	testkit.Eventually(t, "the event to be saved", func() bool {
		return len(saved.accesses()) == 1
	})
}

func TestEventsOutlastAFullDiskInOrderWithOneWarning(t *testing.T) {
	errFull := errors.New("the disk is full")
	var saved collector
	var hasRoom atomic.Bool
	save := func(events []access.Event) error {
		if !hasRoom.Load() {
			return errFull
		}
		return saved.save(events)
	}
	batcher := NewBatcher(save, saved.warn)

	for _, path := range []string{"a", "b"} {
		batcher.Add(access.Event{Path: path})
		testkit.ErrorIs(t, batcher.Flush(), errFull)
	}
	hasRoom.Store(true)
	testkit.OK(t, batcher.Flush())

	testkit.Equal(t, "accesses", saved.accesses(), []string{"open a", "open b"})
	saved.expectWarning(t, "the disk is full")
}
