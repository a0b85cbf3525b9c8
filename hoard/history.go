package hoard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"hoard/internal/history"
	"hoard/internal/store"
	"hoard/internal/tree"
)

// addEvents stores the sorted events that are new, and files the misses among them.
func (h *Hoard) addEvents(events []history.Event) (added int, err error) {
	var misses []history.Event
	for i := range events {
		if events[i].Op == history.Miss {
			misses = append(misses, events[i])
		}
	}
	if len(misses) > 0 {
		var known []history.Event
		err := h.store.Events(misses[0].Time, misses[len(misses)-1].Time+1, func(batch []history.Event) error {
			known = append(known, slices.DeleteFunc(batch, func(e history.Event) bool { return e.Op != history.Miss })...)
			return nil
		})
		if err = cmp.Or(err, h.fileMisses(history.Subtract(misses, known))); err != nil {
			return 0, err
		}
	}
	return h.store.AddEvents(events)
}

// drain takes in what the recorders have spooled.
func (h *Hoard) drain() error {
	return h.store.Drain(func(events []history.Event) error {
		_, err := h.addEvents(events)
		return err
	})
}

// Record saves accesses as a recorder sees them, without opening the store for each.
func (h *Hoard) Record(events []history.Event) error {
	const spoolLimit = 4 << 20
	waiting, err := h.store.Spool(events)
	if err == nil && waiting > spoolLimit {
		return h.drain()
	}
	return err
}

// ImportOptions tells an import what its file cannot say for itself.
type ImportOptions struct {
	Roots     []history.Root // besides the hoard's own
	Encoding  string
	DateOrder history.DateOrder
	Dir       string
	Authors   []string
	DryRun    bool
}

// Imported is what an import took and what it skipped.
type Imported struct {
	Format  string         `json:"format"`
	Read    int            `json:"read"`
	Added   int            `json:"added"` // the rest were known already
	Files   int            `json:"files"`
	Unknown int            `json:"unknown_files"` // of those, how many the remote does not have
	From    time.Time      `json:"from,omitzero"`
	To      time.Time      `json:"to,omitzero"`
	Skipped []history.Skip `json:"skipped"`
	Notes   []string       `json:"notes"`
}

// Import adds the history in a file or a git repository, or in stdin if source is "-".
func (h *Hoard) Import(ctx context.Context, source string, stdin io.Reader, options ImportOptions) (Imported, error) {
	listing := sync.OnceValues(h.store.Listing)
	go func() { _, _ = listing() }() // while the file is read
	known := func(path string) bool {
		stored, _ := listing() // reported below
		if tree.Find(stored.Files, path, remotePath) != nil {
			return true
		}
		stat, err := os.Lstat(filepath.Join(h.Settings.Folder, filepath.FromSlash(path)))
		return err == nil && stat.Mode().IsRegular()
	}
	result, err := h.readHistory(ctx, source, stdin, history.Options{Roots: slices.Concat(h.roots(), options.Roots), Known: known,
		Encoding: options.Encoding, DateOrder: options.DateOrder, Location: time.Local, Dir: options.Dir, Authors: options.Authors})
	stored, listErr := listing()
	if err != nil {
		return Imported{}, fmt.Errorf("%s: %w", source, err)
	}
	events, dropErr := h.afterHorizon(result.Events)
	if err := cmp.Or(listErr, dropErr, ctx.Err()); err != nil {
		return Imported{}, err
	}
	imported := Imported{Format: result.Format, Read: len(result.Events), Skipped: result.Skipped, Notes: append([]string{}, result.Notes...)}
	if old := len(result.Events) - len(events); old > 0 {
		imported.Skipped = append(imported.Skipped, history.Skip{Reason: "from a time whose history has been compacted", Count: old, Example: result.Events[0].Path})
	}
	if len(events) > 0 {
		imported.From, imported.To = time.Unix(0, events[0].Time), time.Unix(0, events[len(events)-1].Time)
	}
	if imported.To.After(h.Now().Add(24 * time.Hour)) {
		imported.Notes = append(imported.Notes, "some accesses are dated in the future, and count only once that time comes")
	}
	for _, path := range result.Paths {
		if imported.Files++; tree.Find(stored.Files, path, remotePath) == nil {
			imported.Unknown++
		}
	}
	if !options.DryRun {
		imported.Added, err = h.addEvents(events)
	}
	return imported, err
}

func (h *Hoard) readHistory(ctx context.Context, source string, stdin io.Reader, options history.Options) (history.Result, error) {
	// The same input must get the same times, or importing it twice would add it twice.
	year, month, day := h.Now().Date()
	options.Saved = time.Date(year, month, day, 0, 0, 0, 0, time.Local)
	options.OwnAuthors = func() []string { return history.GitAuthors(ctx, ".") }
	if source == "-" {
		return history.Read(stdin, options)
	}
	file, err := os.Open(source)
	if err != nil {
		return history.Result{}, fmt.Errorf("it cannot be opened: %w", errors.Unwrap(err))
	}
	defer file.Close()
	switch stat, err := file.Stat(); {
	case err != nil:
		return history.Result{}, err
	case stat.IsDir():
		return history.ReadRepository(ctx, source, options)
	case stat.Size() > history.MaxInput:
		return history.Result{}, history.ErrTooLarge
	case stat.Mode().IsRegular():
		options.Saved, options.Size = stat.ModTime(), stat.Size()
	}
	return history.Read(file, options)
}

// Sources returns the files and repositories on this machine that history could be imported from.
func (h *Hoard) Sources() (sources []string) {
	user, _ := os.UserHomeDir()
	recent := filepath.Join(cmp.Or(os.Getenv("XDG_DATA_HOME"), filepath.Join(user, ".local", "share")), "recently-used.xbel")
	if _, err := os.Stat(recent); err == nil {
		sources = append(sources, recent)
	}
	listing, _ := h.store.Listing() // this is only an offer
	for _, root := range h.roots() {
		candidates := []string{".git"}
		for _, folder := range listing.Folders {
			if tree.Base(folder) == ".git" && tree.Within(folder, root.To) {
				candidates = append(candidates, tree.Rebase(folder, root.To, ""))
			}
		}
		entries, _ := os.ReadDir(root.From)
		for _, entry := range entries {
			candidates = append(candidates, entry.Name()+"/.git")
		}
		for _, candidate := range candidates {
			if stat, err := os.Stat(filepath.Join(root.From, candidate, "HEAD")); err == nil && stat.Mode().IsRegular() {
				sources = append(sources, realPath(filepath.Dir(filepath.Join(root.From, candidate))))
			}
		}
	}
	slices.Sort(sources)
	return slices.Compact(sources)
}

// Events visits the whole history in order, a batch at a time.
func (h *Hoard) Events(visit func([]history.Event) error) error {
	if err := h.drain(); err != nil {
		return err
	}
	return h.store.Events(0, math.MaxInt64, visit)
}

// forgetting is a request to forget, kept so that shared history cannot bring the events back.
type forgetting struct {
	Path   string // empty for every path
	Before time.Time
}

func (f forgetting) covers(e *history.Event) bool {
	return e.Time < f.Before.UnixNano() && (tree.Within(e.Path, f.Path) || e.To != "" && tree.Within(e.To, f.Path))
}

func (h *Hoard) forgettings() store.Table[forgetting] {
	return store.NewTable[forgetting](h.store, "forgotten")
}

// Forget removes the history of a path (or of all, if it is empty) from before a time, under its
// earlier names too, along with all that was learned from it. It returns how many events went.
func (h *Hoard) Forget(path string, before time.Time, dryRun bool) (removed int, err error) {
	names, err := h.earlierNames(path)
	if err != nil {
		return 0, err
	}
	keep := func(e *history.Event) bool {
		goes := e.Time < before.UnixNano() && slices.ContainsFunc(names, func(f forgetting) bool { return f.covers(e) })
		if goes {
			removed++
		}
		return dryRun || !goes
	}
	if _, err := h.store.RewriteEvents(before.UnixNano(), keep); err != nil || dryRun {
		return removed, err
	}
	if err := h.dropMisses(func(m Miss) bool { return m.Time.Before(before) && tree.Within(m.Path, path) }); err != nil {
		return removed, err
	}
	if h.Settings.ShareHistory {
		for i := range names {
			names[i].Before = time.Unix(0, min(names[i].Before.UnixNano(), before.UnixNano(), h.Now().UnixNano()))
		}
		if err := h.forgettings().Put(func(f forgetting) string { return f.Path }, names...); err != nil {
			return removed, err
		}
	}
	return removed, h.store.Scrub()
}

// earlierNames follows renames back from a path.
func (h *Hoard) earlierNames(path string) ([]forgetting, error) {
	var renames []history.Event
	err := h.Events(func(batch []history.Event) error {
		renames = append(renames, slices.DeleteFunc(batch, func(e history.Event) bool { return e.Op != history.Rename || path == "" })...)
		return nil
	})
	names := []forgetting{{path, time.Unix(0, math.MaxInt64)}}
	for _, rename := range slices.Backward(renames) {
		for _, name := range names {
			switch until := time.Unix(0, rename.Time+1); {
			case rename.Time >= name.Before.UnixNano():
			case tree.Within(rename.To, name.Path) && !tree.Within(rename.Path, name.Path):
				names = append(names, forgetting{rename.Path, until})
			case strings.HasPrefix(name.Path, rename.To+"/"):
				names = append(names, forgetting{tree.Rebase(name.Path, rename.To, rename.Path), until})
			}
		}
	}
	return names, err
}
