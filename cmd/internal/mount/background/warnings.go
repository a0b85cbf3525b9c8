package background

import (
	"context"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// warningInterval is the least time between two warnings about eviction, about FUSE, or about walks. Such a failure comes again
// at every tick or request, and a mount runs for weeks.
const warningInterval = 15 * time.Minute

// Warnings tells the user of trouble in the background, where there is no caller to give an error to. It
// keeps trouble that lasts from flooding the log.
type Warnings struct {
	warn      func(message string)
	evictions rate.Sometimes
	fuse      rate.Sometimes
	walks     rate.Sometimes

	mu   sync.Mutex
	last string // It is the last message given to UnlessRepeated.
}

// NewWarnings passes to warn the messages that are not held back.
func NewWarnings(warn func(message string)) *Warnings {
	return &Warnings{
		warn:      warn,
		evictions: rate.Sometimes{Interval: warningInterval},
		fuse:      rate.Sometimes{Interval: warningInterval},
		walks:     rate.Sometimes{Interval: warningInterval},
	}
}

// Always is for something that has happened once, and is news each time.
func (w *Warnings) Always(message string) {
	w.warn(message)
}

// UnlessRepeated is for a failure that each retry meets again. It is silent once the context has ended,
// since stopping makes work fail.
func (w *Warnings) UnlessRepeated(ctx context.Context, message string) {
	w.mu.Lock()
	repeated := message == w.last
	w.last = message
	w.mu.Unlock()

	if !repeated && message != "" && ctx.Err() == nil {
		w.warn(message)
	}
}

// AboutEviction is bounded by time and not by its text, because each try may name another file.
func (w *Warnings) AboutEviction(message string) {
	w.evictions.Do(func() {
		w.warn(message)
	})
}

// AboutFUSE is bounded by time, because each request may meet the same trouble with other numbers.
func (w *Warnings) AboutFUSE(message string) {
	w.fuse.Do(func() {
		w.warn("FUSE: " + message)
	})
}

// AboutWalk is bounded by time, because a program may go on to each file of a folder. It has had an error of its own.
func (w *Warnings) AboutWalk(message string) {
	w.walks.Do(func() {
		w.warn(message)
	})
}
