package wishes

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"hoard/internal/tree"
	hsync "hoard/sync"
	"hoard/sync/state"
)

// A pin, exclude, get or miss names a path, and the engine sees a rename only of files that are hoarded. So each such path has a
// landmark: a few of its files, by which it is found again when it has gone.

// maxSamples is how many files a landmark has. The largest are taken, since their sizes are the least likely to recur.
const maxSamples = 5

// landmark is stored, so its fields keep their names.
type landmark struct {
	Path    string
	Samples []sample
	// Seen is when the samples were taken, in Unix nanoseconds. A file that the remote had by then is a copy, and not the
	// same one renamed.
	Seen int64
}

type sample struct {
	Suffix  string // what follows the landmark's path in the file's
	Size    int64
	ModTime int64
}

func landmarkKey(l landmark) string { return l.Path }

// filesAt returns the file at a path, or those below it, less any that the user has deleted or renamed away.
func filesAt(files []state.Entry, path string) []*state.Entry {
	var found []*state.Entry
	if file := tree.Find(files, path, state.EntryPath); file != nil {
		found = append(found, file)
	}
	below := tree.Below(files, path, state.EntryPath)
	for i := range below {
		found = append(found, &below[i])
	}
	return slices.DeleteFunc(found, func(file *state.Entry) bool { return file.Presence == state.Deleted })
}

func samplesAt(files []state.Entry, path string) []sample {
	found := filesAt(files, path)
	slices.SortStableFunc(found, func(a, b *state.Entry) int { return cmp.Compare(b.Size, a.Size) })

	var samples []sample
	for _, file := range found[:min(len(found), maxSamples)] {
		if file.Size > 0 {
			samples = append(samples, sample{Suffix: file.Path[len(path):], Size: file.Size, ModTime: file.ModTime})
		}
	}
	return samples
}

// findAgain returns the one new path that has most of the samples, and does so only if no other has any.
func (l landmark) findAgain(files []state.Entry) (string, bool) {
	votes := map[string]int{}
	for i := range files {
		file := &files[i]
		for _, s := range l.Samples {
			if file.Size != s.Size || file.Presence == state.Deleted || !l.isNew(file) {
				continue
			}
			path, hasSuffix := strings.CutSuffix(file.Path, s.Suffix)
			keepsName := s.Suffix != "" || tree.Base(path) == tree.Base(l.Path)
			if hasSuffix && (keepsName || file.ModTime == s.ModTime) {
				votes[path]++
			}
		}
	}

	for path, count := range votes {
		return path, len(votes) == 1 && 2*count > len(l.Samples)
	}
	return "", false
}

func (l landmark) isNew(file *state.Entry) bool {
	return file.FirstSeen == 0 || file.FirstSeen > l.Seen
}

// hasFilesAt is the quick way to ask whether filesAt has any.
func hasFilesAt(files []state.Entry, path string) bool {
	isLive := func(file state.Entry) bool { return file.Presence != state.Deleted }
	file := tree.Find(files, path, state.EntryPath)
	return file != nil && isLive(*file) || slices.ContainsFunc(tree.Below(files, path, state.EntryPath), isLive)
}

// FindRenames returns where each of some paths has gone, if it has been renamed. A folder that was only emptied, or whose
// files joined an older one, has not been.
func (b Book) FindRenames(ctx context.Context, engine *hsync.Engine, files []state.Entry, paths []string) ([]state.Rename, error) {
	gone := slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return hasFilesAt(files, path) })
	if len(gone) == 0 {
		return nil, nil
	}
	known, err := b.landmarks.All()
	if err != nil {
		return nil, err
	}
	var found []state.Rename
	for _, l := range known {
		if !slices.Contains(gone, l.Path) {
			continue
		}
		stays, err := engine.HasFolder(ctx, l.Path)
		if err != nil {
			return nil, err
		}
		to, ok := l.findAgain(files)
		if ok && !stays && !slices.ContainsFunc(filesAt(files, to), func(file *state.Entry) bool { return !l.isNew(file) }) {
			found = append(found, state.Rename{From: l.Path, To: to})
		}
	}
	return found, nil
}

// NoteLandmarks takes fresh samples of those of some paths that exist and have changed. A path that the user has just named
// needs that at once, since it may be renamed before the next run.
func (b Book) NoteLandmarks(files []state.Entry, paths []string) error {
	if len(paths) == 0 {
		return nil
	}
	known, err := b.landmarks.All()
	if err != nil {
		return err
	}
	var changed []landmark
	for _, path := range paths {
		samples := samplesAt(files, path)
		isKnown := slices.ContainsFunc(known, func(l landmark) bool {
			return l.Path == path && slices.Equal(l.Samples, samples)
		})
		if path != "" && len(samples) > 0 && !isKnown {
			changed = append(changed, landmark{Path: path, Samples: samples, Seen: b.site.Now().UnixNano()})
		}
	}
	return b.landmarks.Put(landmarkKey, changed...)
}

// RenewLandmarks keeps a landmark for just the named paths.
func (b Book) RenewLandmarks(files []state.Entry) error {
	paths, pathsErr := b.namedPaths()
	known, knownErr := b.landmarks.All()
	if err := errors.Join(pathsErr, knownErr); err != nil {
		return err
	}
	var unused []string
	for _, l := range known {
		if _, isNamed := slices.BinarySearch(paths, l.Path); !isNamed {
			unused = append(unused, l.Path)
		}
	}
	return errors.Join(b.landmarks.Delete(unused...), b.NoteLandmarks(files, paths))
}
