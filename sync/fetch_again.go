package sync

import (
	"context"
	"slices"
)

// pathsToFetchAgain returns those of the asked files that a fetch left out only because of a new mode or date in a mount,
// and takes them out of the report.
func (e *Engine) pathsToFetchAgain(ctx context.Context, asked []string) ([]string, error) {
	if e.mayHaveQueue() {
		// Some may have been renamed, and the user must hear that those were not fetched.
		return nil, nil
	}
	failed := e.reporter.forgetFailures(ErrEdited)
	if len(failed) == 0 {
		return nil, nil
	}
	v, err := e.viewToChange(ctx)
	if err != nil {
		return nil, err
	}

	// A unit fails under its own name, or under that of any one of its files.
	failedUnits := map[*unit]bool{}
	for path := range failed {
		if u := v.unitOf(path); u != nil {
			failedUnits[u] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(asked), func(path string) bool {
		if it := v.item(path); it != nil && it.isHeld() {
			// The mount may have fetched it. If the user has deleted or renamed it since, a fetch would undo that.
			return true
		}
		return !failed.Covers(path) && !failedUnits[v.unitOf(path)]
	}), nil
}

// mayHaveQueue says yes if the queue cannot be read.
func (e *Engine) mayHaveQueue() bool {
	journal, ok := e.Journal.(QueueJournal)
	if !ok {
		return true
	}
	queue, err := journal.Queue()
	return err != nil || len(queue) > 0
}
