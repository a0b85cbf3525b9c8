package plan

import (
	"errors"
	"time"

	"hoard/cluster/usage"
	"hoard/hoard/choose"
	"hoard/hoard/history"
	"hoard/hoard/site"
	"hoard/internal/access"
	"hoard/sync/state"
)

const (
	// settledAfter is how old an event must be before no recorder can still deliver an earlier one.
	settledAfter = 10 * time.Second
)

// A model is saved only if rebuilding it would cost more than saving does.
const (
	eventsWorthSaving = 500 // new events, which would have to be observed again
	filesWorthSaving  = 100 // files in a history for which the user's own correction was fitted anew
)

// modelCache keeps a saved model in the store, so that a plan need read only the history that is new to
// it. The history is the truth, and the model is rebuilt from it whenever the saved one does not fit.
type modelCache struct {
	site    *site.Site
	history history.Log
}

// loadedModel is a model, and what is needed to save it for the next run.
type loadedModel struct {
	model    *choose.Model
	until    int64 // it has observed exactly the events before this time, in Unix nanoseconds
	revision int64 // of the history that it was loaded from

	newEvents   int   // how many events the saved model had not observed
	savedFitDay int32 // the day for which the saved model was fitted
	mayBeSaved  bool
}

// load returns a model of the events up to and including at, or of all so far if at is zero.
func (c modelCache) load(at time.Time) (*loadedModel, error) {
	if err := c.history.Drain(); err != nil {
		return nil, err
	}
	saved, info, err := c.site.Store.Model()
	if err != nil {
		return nil, err
	}

	end := c.site.Now().Add(history.ClockTolerance).UnixNano()
	if !at.IsZero() {
		end = at.UnixNano() + 1
	}

	// A model cannot unlearn, so a plan for the past may have to start from nothing.
	savedIsAhead := info.ModelUntil > end
	loaded := &loadedModel{model: c.emptyModel(), revision: info.Revision}
	if saved != nil && !savedIsAhead {
		restored := c.emptyModel()
		// Why one is unusable does not matter, since it is only a cache.
		if restored.Restore(saved) == nil {
			loaded.model = restored
			loaded.until = info.ModelUntil
		}
	}
	loaded.savedFitDay = loaded.model.FittedDay()

	if err := c.site.Store.Events(loaded.until, end, loaded.observe); err != nil {
		return nil, err
	}

	// A burst of accesses is judged whole, so a model must not be saved while one may still be going on.
	// Nor must a model of the past replace a newer one.
	sinceLastEvent := c.site.Now().UnixNano() - loaded.until
	settled := sinceLastEvent >= int64(settledAfter)+usage.BurstPause
	loaded.mayBeSaved = settled && !savedIsAhead
	return loaded, nil
}

// loadWith returns a model of the events before a time, and of some more that are not stored. It is never saved.
func (c modelCache) loadWith(more []access.Event, until int64) (*loadedModel, error) {
	events := more
	err := c.site.Store.Events(0, until, func(batch []access.Event) error {
		events = append(events, batch...)
		return nil
	})
	access.Sort(events)

	loaded := &loadedModel{model: c.emptyModel()}
	loaded.model.Observe(events)
	return loaded, err
}

// loadInBackground starts load, and returns a function that waits for its result.
func (c modelCache) loadInBackground(at time.Time) func() (*loadedModel, error) {
	var loaded *loadedModel
	var err error
	done := make(chan struct{})

	go func() {
		defer close(done)
		loaded, err = c.load(at)
	}()

	return func() (*loadedModel, error) {
		<-done
		return loaded, err
	}
}

// save stores a model for the next run, if that is allowed and worth while.
func (c modelCache) save(loaded *loadedModel) error {
	if !loaded.mayBeSaved || !loaded.worthSaving() {
		return nil
	}

	err := c.site.Store.SaveModel(loaded.model.Save(), loaded.until, loaded.revision)
	if errors.Is(err, state.ErrNoSpace) {
		return nil // It is only a cache, and the plan may be about to free some space.
	}
	return err
}

func (c modelCache) emptyModel() *choose.Model {
	_, utcOffset := c.site.Now().Zone()
	return choose.NewModel(choose.Options{Usage: usage.Options{Scanners: c.site.Settings.Scanners, UTCOffset: utcOffset}})
}

// observe takes the next batch of events from the store.
func (l *loadedModel) observe(events []access.Event) error {
	l.model.Observe(events)
	if len(events) > 0 {
		l.until = events[len(events)-1].Time + 1
		l.newEvents += len(events)
	}
	return nil
}

func (l *loadedModel) worthSaving() bool {
	if l.newEvents >= eventsWorthSaving {
		return true
	}
	refitted := l.model.FittedDay() != l.savedFitDay
	return refitted && l.model.FileCount() >= filesWorthSaving
}
