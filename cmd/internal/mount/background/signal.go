package background

// Signal wakes a background task, which receives from it. However often it is raised while the task is
// busy, the task wakes once.
type Signal chan struct{}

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
