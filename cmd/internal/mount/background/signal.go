// Package background holds what the mount's background tasks share: a way to wake one, and a way to warn the user that does
// not flood the log.
package background

// Signal wakes a background task, which receives from it. However often it is raised while the task is
// busy, the task wakes once.
type Signal chan struct{}

// NewSignal returns a signal that has not been raised.
func NewSignal() Signal {
	return make(Signal, 1)
}

// Raise never waits, so it may be called with any lock held.
func (s Signal) Raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}
