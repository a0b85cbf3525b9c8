package history

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"hoard/hoard/history/formats"
	"hoard/hoard/history/gitlog"
	"hoard/hoard/record/recent"
	"hoard/internal/access"
	"hoard/internal/text"
	"hoard/internal/tree"
)

// ImportOptions tells an import what its file cannot say for itself.
type ImportOptions struct {
	Roots     []access.Root // besides the hoard's own
	Encoding  string
	DateOrder formats.DateOrder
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
	Skipped []formats.Skip `json:"skipped"`
	Notes   []string       `json:"notes"`
}

// Import adds the history in a file, a git repository or another of the Sources, or in stdin if source is "-".
func (l Log) Import(
	ctx context.Context, source string, stdin io.Reader, options ImportOptions,
) (Imported, error) {
	result, imported, err := l.readImport(ctx, source, stdin, options)
	if err != nil {
		return Imported{}, err
	}
	horizon, err := l.horizon.Get()
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return Imported{}, err
	}

	taken := &intake{horizon: horizon}
	if options.DryRun {
		for batch := range result.Batches() {
			taken.admit(batch)
		}
	} else {
		imported.Added, err = l.addImported(ctx, result, taken)
	}
	taken.describe(&imported, l.site.Now())
	return imported, err
}

// readImport reads a source, and describes it. It is apart from Import so that the listing, which may be large, is let go before
// anything is stored.
func (l Log) readImport(
	ctx context.Context, source string, stdin io.Reader, options ImportOptions,
) (formats.Result, Imported, error) {
	// The listing is loaded while the source is read. Its error is kept, and reported below.
	loadListing := sync.OnceValues(l.listedPaths)
	go func() { _, _ = loadListing() }()

	result, readErr := readSource(ctx, source, stdin, formats.Options{
		Roots:      slices.Concat(l.site.Roots(), options.Roots),
		Known:      knownFiles(loadListing, l.site.Settings.Folder),
		Respell:    l.site.ListedSpelling(loadListing),
		Encoding:   options.Encoding,
		DateOrder:  options.DateOrder,
		Location:   time.Local,
		Dir:        options.Dir,
		Authors:    options.Authors,
		OwnAuthors: func() []string { return gitlog.Authors(ctx, ".") },
		// The same input must get the same times, or importing it twice would add it twice.
		Saved: startOfDay(l.site.Now()),
	})
	listing, listErr := loadListing()
	if readErr != nil {
		return result, Imported{}, fmt.Errorf("%s: %w", source, readErr)
	}
	return result, describeImport(result, listing), listErr
}

// listedPaths returns the sorted paths of the remote's files, which take half the memory of its listing.
func (l Log) listedPaths() ([]string, error) {
	listing, err := l.store.Listing()
	paths := make([]string, len(listing.Files))
	for i := range paths {
		paths[i] = listing.Files[i].Path
	}
	return paths, err
}

// intake sorts an import's events into those that are stored, and those that compaction would only have to remove again.
type intake struct {
	horizon int64

	tooOld       int
	firstTooOld  string // its path
	first, final time.Time
}

// admit returns those of the next sorted events that are to be stored.
func (in *intake) admit(batch []access.Event) []access.Event {
	admitted := eventsFrom(in.horizon, batch)
	if in.tooOld == 0 && len(admitted) < len(batch) {
		in.firstTooOld = batch[0].Path
	}
	in.tooOld += len(batch) - len(admitted)

	if len(admitted) > 0 {
		in.first = cmp.Or(in.first, time.Unix(0, admitted[0].Time))
		in.final = time.Unix(0, admitted[len(admitted)-1].Time)
	}
	return admitted
}

// describe adds what has been admitted to the description of an import.
func (in *intake) describe(imported *Imported, now time.Time) {
	imported.From = in.first
	imported.To = in.final
	if in.tooOld > 0 {
		imported.Skipped = append(imported.Skipped, formats.Skip{
			Reason:  "from a time whose history has been compacted",
			Count:   in.tooOld,
			Example: in.firstTooOld,
		})
	}
	if imported.To.After(now.Add(ClockTolerance)) {
		imported.Notes = append(imported.Notes,
			"some accesses are dated in the future, and count only once that time comes")
	}
}

// addImported is add for the events of an import, which are unpacked a batch at a time.
func (l Log) addImported(ctx context.Context, result formats.Result, taken *intake) (int, error) {
	if err := l.countNewMisses(eventsFrom(taken.horizon, result.Misses())); err != nil {
		return 0, err
	}

	added, err := l.store.AddBatches(func(yield func([]access.Event) bool) {
		for batch := range result.Batches() {
			if ctx.Err() != nil || !yield(taken.admit(batch)) {
				return
			}
		}
	})
	return added, cmp.Or(err, ctx.Err())
}

// knownFiles returns a test for whether either side has a file. An importer uses it to settle what a
// doubtful name means.
func knownFiles(loadListing func() ([]string, error), folder string) func(path string) bool {
	return func(path string) bool {
		listing, _ := loadListing() // Import reports the error.
		if tree.Find(listing, path, tree.Itself) != nil {
			return true
		}

		info, err := os.Lstat(filepath.Join(folder, filepath.FromSlash(path)))
		return err == nil && info.Mode().IsRegular()
	}
}

func startOfDay(now time.Time) time.Time {
	year, month, day := now.Date()
	return time.Date(year, month, day, 0, 0, 0, 0, time.Local)
}

// readSource reads the events of a file, a git repository, the system's list of recent files, or stdin.
func readSource(
	ctx context.Context, source string, stdin io.Reader, options formats.Options,
) (formats.Result, error) {
	if source == "-" {
		return formats.Read(stdin, options)
	}
	if list, ok := recent.Named(source, rootFolders(options.Roots)); ok {
		uses, err := list.Since(ctx, time.Time{})
		return formats.Collect(list.Title(), uses, options), err
	}

	file, err := os.Open(source)
	if err != nil {
		// The caller names the source, so only the cause is kept.
		return formats.Result{}, fmt.Errorf("it cannot be opened: %w", errors.Unwrap(err))
	}
	defer file.Close()

	info, err := file.Stat()
	if err != nil {
		return formats.Result{}, err
	}
	if info.IsDir() {
		return gitlog.Read(ctx, source, options)
	}
	if info.Size() > formats.MaxInput {
		return formats.Result{}, formats.ErrTooLarge
	}

	// A pipe has no time that says anything of its content.
	if info.Mode().IsRegular() {
		options.Saved = info.ModTime()
	}
	return formats.Read(file, options)
}

// describeImport sums up what was read.
func describeImport(result formats.Result, listing []string) Imported {
	imported := Imported{
		Format:  result.Format,
		Read:    result.Count(),
		Files:   len(result.Paths),
		Skipped: result.Skipped,
		Notes:   append([]string{}, result.Notes...),
	}

	folders := 0
	for _, path := range result.Paths {
		switch {
		case tree.Find(listing, path, tree.Itself) != nil:
		case len(tree.Below(listing, path, tree.Itself)) > 0:
			folders++
		default:
			imported.Unknown++
		}
	}
	if folders > 0 {
		imported.Notes = append(imported.Notes, fmt.Sprintf(
			"%s opened as a whole; that counts as work on the project there", text.Count(folders, "folder")))
	}
	return imported
}
