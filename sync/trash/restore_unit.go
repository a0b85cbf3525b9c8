package trash

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"
	"sort"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/state"
	"hoard/sync/unit/manifest"
)

// maxManifest is the most that is read of a manifest, which is enough for a unit of millions of files.
const maxManifest = 512 << 20

var errOnlyAPart = errors.New("the trash holds only the files of it that a sync replaced, and not that whole version")

// unitVersion finds every file of the version of a unit that a batch replaced or deleted.
func (b Bin) unitVersion(ctx context.Context, name string, isFolder bool, batch string) Version {
	version := Version{Restoration: state.Restoration{Path: name, IsFolder: isFolder, Sources: map[string]string{}}}
	history := b.historyOf(name, isFolder)
	for _, entry := range history {
		if entry.Batch == batch {
			version.Entries = append(version.Entries, entry)
		}
	}

	listed, from, err := b.manifestFor(ctx, name, version.Entries)
	switch {
	case err != nil:
		version.Err = err
	case listed != nil:
		history = slices.DeleteFunc(history, func(entry Entry) bool { return entry.Batch < from })
		version.Err = b.findFiles(ctx, &version.Restoration, *listed, history, batch)
	case isFolder && (b.IsLive(name) || history[len(history)-1].Batch != batch):
		// With no manifest, a batch is a whole version only if it is the one in which the folder was deleted.
		version.Err = errOnlyAPart
	case !isFolder && b.find(batch, name) == nil:
		// A journal is of no use without its database.
		version.Err = errOnlyAPart
	default:
		for _, entry := range version.Entries {
			version.Sources[entry.Path[len(name):]] = entry.location()
		}
	}

	if version.Err == nil && isFolder && version.holdsExactly(batch) {
		version.WholeIn = Entry{Batch: batch, Path: name}.location()
	}
	return version
}

// holdsExactly reports whether the version is all that a batch has of the unit, and nothing else.
func (v Version) holdsExactly(batch string) bool {
	return len(v.Entries) == len(v.Sources) && !slices.ContainsFunc(v.Entries, func(entry Entry) bool {
		return entry.Batch != batch || v.Sources[entry.Path[len(v.Path):]] != entry.location()
	})
}

// historyOf returns the entries of a unit's files, oldest first.
func (b Bin) historyOf(name string, isFolder bool) []Entry {
	var history []Entry
	for _, entry := range slices.Backward(b.Entries) {
		unit, inFolder := tree.Unit(entry.Path)
		if unit == name && inFolder == isFolder {
			history = append(history, entry)
		}
	}
	return history
}

// manifestFor returns the manifest that covers some entries of one batch, and the batch that it lies in. That is the same
// batch, or the one before if the entries are from a run that finished an interrupted change. It may find none.
func (b Bin) manifestFor(ctx context.Context, name string, entries []Entry) (*manifest.Manifest, string, error) {
	batch := entries[0].Batch
	found := b.latestManifest(name, batch)
	if found == nil {
		return nil, "", nil
	}
	listed, err := b.readManifest(ctx, *found)
	if err != nil {
		return nil, "", fmt.Errorf("reading the list of its files: %w", err)
	}

	sizes := map[string]int64{}
	for _, file := range listed.Files {
		sizes[name+file.Suffix] = file.Size
	}
	isUnlisted := func(entry Entry) bool {
		size, isListed := sizes[entry.Path]
		return !isListed || size != entry.Size
	}
	if found.Batch != batch && slices.ContainsFunc(entries, isUnlisted) {
		return nil, "", nil
	}
	return &listed, found.Batch, nil
}

// latestManifest returns a unit's newest manifest that is no later than a batch, or nil.
func (b Bin) latestManifest(name, batch string) *Entry {
	path := tree.ManifestOf(name)
	rest := b.Entries[sort.Search(len(b.Entries), func(i int) bool { return b.Entries[i].Batch <= batch }):]
	for len(rest) > 0 {
		newest := rest[0].Batch
		if found := b.find(newest, path); found != nil {
			return found
		}
		rest = rest[sort.Search(len(rest), func(i int) bool { return rest[i].Batch < newest }):]
	}
	return nil
}

func (b Bin) readManifest(ctx context.Context, entry Entry) (manifest.Manifest, error) {
	content, err := state.ReadSmallFile(ctx, b.Side, entry.location(), maxManifest)
	if err != nil {
		return manifest.Manifest{}, err
	}
	return manifest.Decode(content)
}

// findFiles fills in where each file of a manifest is now. It was either trashed with that version or since, which the
// history gives oldest first, or it is still in place.
func (b Bin) findFiles(ctx context.Context, version *state.Restoration, listed manifest.Manifest, history []Entry, batch string) error {
	byPath := map[string][]Entry{}
	for _, entry := range history {
		byPath[entry.Path] = append(byPath[entry.Path], entry)
	}

	// A manifest comes from the remote, so its names must not be able to lead out of the unit.
	isInside := func(suffix string) bool {
		if version.IsFolder {
			return strings.HasPrefix(suffix, "/") && tree.Valid(suffix[1:])
		}
		return slices.Contains(tree.DatabaseFiles(""), suffix)
	}
	version.Folders = slices.DeleteFunc(listed.Folders, func(suffix string) bool { return !isInside(suffix) })

	for _, file := range listed.Files {
		path := version.Path + file.Suffix
		if !isInside(file.Suffix) {
			return fmt.Errorf("the list of its files is damaged: it names %q", path)
		}
		source, err := b.findFile(ctx, path, file, byPath[path], batch)
		if err != nil {
			return err
		}
		version.Sources[file.Suffix] = source
	}
	return nil
}

func (b Bin) findFile(ctx context.Context, path string, file manifest.File, history []Entry, batch string) (string, error) {
	var candidates []string
	for i, entry := range history {
		if entry.Size != file.Size {
			continue
		}
		if i == 0 && entry.Batch == batch {
			// This is the very file that was replaced, so it need not be read.
			return entry.location(), nil
		}
		candidates = append(candidates, entry.location())
	}
	live, err := b.Side.Stat(ctx, path)
	if err == nil && live.Size == file.Size {
		candidates = append(candidates, path)
	} else if err != nil && !errors.Is(err, state.ErrAbsent) {
		return "", err
	}

	for _, candidate := range candidates {
		matches, err := b.holds(ctx, candidate, file)
		if err != nil || matches {
			return candidate, err
		}
	}
	return "", fmt.Errorf("that version needs %q, which has been changed, evicted or purged since; "+
		"`hoard get` may bring it back, or the other side's trash may have the version", path)
}

// holds reports whether a file of the right size has the content that a manifest gives.
func (b Bin) holds(ctx context.Context, name string, file manifest.File) (bool, error) {
	if file.Sum == [sha256.Size]byte{} {
		return true, nil
	}
	download, err := b.Side.Open(ctx, name, 0)
	if err != nil {
		return false, err
	}
	defer download.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, download); err != nil {
		return false, err
	}
	return [sha256.Size]byte(hash.Sum(nil)) == file.Sum, nil
}

// ReplacedBy finds the files of the version of a unit that a change began to replace. It returns nil if the trash has no
// manifest of that, as when the change was cut short before it replaced anything.
func (b Bin) ReplacedBy(ctx context.Context, name, change string) (*state.Restoration, error) {
	path := tree.ManifestOf(name)
	for _, entry := range b.Entries {
		if entry.Path != path {
			continue
		}
		listed, err := b.readManifest(ctx, entry)
		if err != nil {
			return nil, fmt.Errorf("reading the list of its files: %w", err)
		}
		if listed.Change == change {
			version := &state.Restoration{Path: name, IsFolder: listed.IsFolder, Sources: map[string]string{}}
			since := slices.DeleteFunc(b.historyOf(name, listed.IsFolder), func(e Entry) bool { return e.Batch < entry.Batch })
			return version, b.findFiles(ctx, version, listed, since, entry.Batch)
		}
	}
	return nil, nil
}
