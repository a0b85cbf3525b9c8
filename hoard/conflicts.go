package hoard

import (
	"context"
	"fmt"
	"slices"
	"time"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/hoard/site"
	"hoard/internal/store"
	hsync "hoard/sync"
	"hoard/sync/conflict"
	"hoard/sync/state"
)

// Conflict is a path that two machines changed. One version is at Path, and the other at Copy. The one at Path is
// "mine", unless another machine set this one's version aside.
type Conflict struct {
	Path   string      `json:"path"`
	Copy   string      `json:"copy"`
	Time   time.Time   `json:"time"`
	Mine   plan.Amount `json:"mine"`
	Theirs plan.Amount `json:"theirs"`

	// MineIsCopy says that this machine's version is the one at Copy.
	MineIsCopy bool `json:"mine_is_copy"`
	// MineIsUnknown says that neither version is known to be this machine's. Mine is then merely the one at Path.
	MineIsUnknown bool `json:"mine_is_unknown"`

	stored state.Conflict
	mine   conflictSide
	theirs conflictSide
}

// conflictSide is one version in a conflict.
type conflictSide struct {
	top   string // the conflict's Path or its Copy
	files []state.Entry
}

// Conflicts returns the unresolved conflicts. It works offline.
func (h *Hoard) Conflicts(ctx context.Context) ([]Conflict, error) {
	s, err := session.OpenUnlocked(h.Site, session.Options{})
	if err != nil {
		return nil, err
	}
	defer s.Close()
	return openConflicts(ctx, h.Store, s.Engine)
}

// openConflicts returns the unresolved conflicts whose copy still exists. Deleting or renaming the copy by
// hand thus resolves one too.
func openConflicts(ctx context.Context, stored *store.Store, engine *hsync.Engine) ([]Conflict, error) {
	open := []Conflict{}
	recorded, err := stored.Conflicts()
	recorded = slices.DeleteFunc(recorded, conflict.IsResolved)
	if err != nil || len(recorded) == 0 {
		return open, err
	}
	files, err := engine.Survey(ctx)
	if err != nil {
		return open, err
	}

	for _, record := range recorded {
		if len(conflict.VersionFiles(files, record.Copy, record.Whole)) > 0 {
			open = append(open, describeConflict(record, files))
		}
	}
	return open, nil
}

// findConflict returns the open conflict that a path names, by either of its names. Of several at one path it returns
// the one whose copy holds this machine's version, so that "mine" means that version, and otherwise the newest.
func findConflict(ctx context.Context, stored *store.Store, engine *hsync.Engine, path string) (Conflict, error) {
	open, err := openConflicts(ctx, stored, engine)
	if err != nil {
		return Conflict{}, err
	}

	path = site.CompleteName(path, open, func(c Conflict) string { return c.Path })
	// A copy can have a conflict of its own, and then its name still stands for the first.
	for _, c := range open {
		if c.Copy == path {
			return c, nil
		}
	}

	atPath := slices.DeleteFunc(open, func(c Conflict) bool { return c.Path != path })
	if len(atPath) == 0 {
		return Conflict{}, fmt.Errorf("%q has no conflict; `hoard conflicts` lists them", path)
	}
	for _, c := range slices.Backward(atPath) {
		if c.MineIsCopy {
			return c, nil
		}
	}
	return atPath[len(atPath)-1], nil
}

func describeConflict(record state.Conflict, files []state.Entry) Conflict {
	mine := conflictSide{top: record.Path, files: conflict.VersionFiles(files, record.Path, record.Whole)}
	theirs := conflictSide{top: record.Copy, files: conflict.VersionFiles(files, record.Copy, record.Whole)}
	if record.MineIsCopy {
		mine, theirs = theirs, mine
	}

	return Conflict{
		Path:          record.Path,
		Copy:          record.Copy,
		Time:          record.Time,
		Mine:          plan.TotalSize(mine.files),
		Theirs:        plan.TotalSize(theirs.files),
		MineIsCopy:    record.MineIsCopy,
		MineIsUnknown: record.FoundElsewhere && !record.MineIsCopy,
		stored:        record,
		mine:          mine,
		theirs:        theirs,
	}
}
