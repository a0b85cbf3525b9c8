package remote

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"time"

	"hoard/internal/tree"
	"hoard/sync/remote/driver"
	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// area is the top, or a folder that has an annex.
type area struct {
	driver.Remote
	folder string
}

func (a area) inner(name string) string {
	return tree.Rebase(name, a.folder, "")
}

// annexes finds the area of each path. It is safe for concurrent use.
type annexes struct {
	top   driver.Remote
	store driver.AnnexStore

	mu       sync.Mutex
	isLoaded bool
	folders  []string
	opened   map[string]driver.Remote

	// probing is locked for a search, so that workers which fail together share one.
	probing sync.Mutex
	probed  tree.Set
}

func newAnnexes(top driver.Remote, store driver.AnnexStore) *annexes {
	return &annexes{top: top, store: store, opened: map[string]driver.Remote{}, probed: tree.Set{}}
}

// known returns the folders that have an annex.
func (a *annexes) known() ([]string, error) {
	a.mu.Lock()
	defer a.mu.Unlock()

	if a.isLoaded {
		return a.folders, nil
	}
	folders, err := a.store.Get()
	a.folders = folders
	a.isLoaded = err == nil
	return folders, err
}

// change stores a new list of folders, made from a copy of the old.
func (a *annexes) change(edit func(folders []string) []string) error {
	if _, err := a.known(); err != nil {
		return err
	}
	a.mu.Lock()
	defer a.mu.Unlock()

	edited := edit(slices.Clone(a.folders))
	if slices.Equal(edited, a.folders) {
		return nil
	}
	a.folders = edited
	return a.store.Set(edited)
}

// areaOf returns the nearest area above a file.
func (a *annexes) areaOf(name string) (area, error) {
	folders, err := a.known()
	if err != nil {
		return area{}, err
	}
	for folder := range tree.Lineage(tree.Parent(name)) {
		if !slices.Contains(folders, folder) {
			continue
		}
		// A folder that has gone has no annex any more.
		if found, err := a.open(folder); !errors.Is(err, state.ErrAbsent) {
			return found, err
		}
	}
	return area{Remote: a.top}, nil
}

func (a *annexes) open(folder string) (area, error) {
	if folder == "" {
		return area{Remote: a.top}, nil
	}
	a.mu.Lock()
	defer a.mu.Unlock()

	if a.opened[folder] == nil {
		inner, err := a.top.Below(folder)
		if err != nil {
			return area{}, err
		}
		a.opened[folder] = inner
	}
	return area{Remote: a.opened[folder], folder: folder}, nil
}

func (a *annexes) close() {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, inner := range a.opened {
		inner.Close()
	}
}

// mayBeAboutPlace reports whether a write could have failed for where it was staged or trashed. Servers do not agree on an
// error for that.
func mayBeAboutPlace(err error) bool {
	isAnswer := errors.Is(err, state.ErrChanged) || errors.Is(err, state.ErrAbsent) || errors.Is(err, errors.ErrUnsupported)
	return err != nil && !isAnswer && governor.FailureOf(err) == governor.NoFailure
}

// search follows a failed write to name. It tries the present area and then each folder from there down, and gives the
// first that works an annex. It returns the area to use from then on, which is the same one if the fault lay elsewhere.
func (a *annexes) search(ctx context.Context, name string) (area, error) {
	a.probing.Lock()
	defer a.probing.Unlock()

	current, err := a.areaOf(name)
	parent := tree.Parent(name)
	if err != nil || a.probed[parent] || tree.IsReserved(name) || parent == current.folder {
		return current, err
	}
	a.probed[parent] = true
	if !mayBeAboutPlace(probe(ctx, current, parent)) {
		return current, nil
	}

	for _, folder := range slices.Backward(slices.Collect(tree.Lineage(parent))) {
		if tree.Within(current.folder, folder) {
			continue
		}
		candidate, err := a.open(folder)
		if err == nil {
			err = probe(ctx, candidate, parent)
		}
		if err == nil {
			return candidate, a.change(func(folders []string) []string { return append(folders, folder) })
		}

		// These stay if they hold anything, and were most likely never made.
		_ = a.top.RemoveFolder(ctx, tree.Join(folder, driver.Staging))
		_ = a.top.RemoveFolder(ctx, tree.Join(folder, tree.Reserved))
		if !mayBeAboutPlace(err) {
			break
		}
	}
	return current, nil
}

// probe stages an empty file in an area, and renames it into a folder.
func probe(ctx context.Context, from area, folder string) error {
	staged, err := from.StageUpload(ctx, state.UploadOf(nil, time.Now()))
	if err != nil {
		return err
	}

	target := from.inner(tree.Join(folder, tree.OwnName("probe-"+rand.Text())))
	_, err = from.CommitUpload(ctx, staged, target, nil)

	// The file is under one of its names, whatever the server said. It is empty, and every release ignores both.
	_ = from.Remove(ctx, target)
	if err != nil {
		_ = from.Remove(ctx, staged.Path)
	}
	return err
}

// beginRun has the annexes loaded and searched for again, since another process may have added or removed one.
func (a *annexes) beginRun() {
	a.probing.Lock()
	defer a.probing.Unlock()
	a.mu.Lock()
	defer a.mu.Unlock()
	a.isLoaded = false
	clear(a.probed)
	for _, annex := range a.opened {
		annex.Close()
	}
	clear(a.opened)
}
