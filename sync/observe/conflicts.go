package observe

import (
	"context"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"hoard/internal/tree"
	"hoard/sync/conflict"
	"hoard/sync/state"
	"hoard/sync/verify"
)

// UpdateConflicts brings a snapshot's conflicts in line with the remote. It costs no request while there are no conflicts.
func (o Observer) UpdateConflicts(ctx context.Context, v *state.Snapshot) (ConflictNews, error) {
	copies := conflict.Copies(v)
	before := slices.Clone(v.Conflicts)
	vanished := takeVanishedConflicts(v)
	forgotten, err := o.reopenContested(ctx, v, vanished)
	if err != nil {
		return ConflictNews{}, err
	}
	found := adoptConflicts(v, copies, vanished)

	isOpen := func(clash state.Conflict) bool { return clash.Resolution == state.Unresolved }
	var notes []string
	if slices.ContainsFunc(v.Conflicts, isOpen) {
		// If the notes cannot be read, a conflict that was resolved elsewhere merely stays listed here.
		if notes, err = conflict.ListNotes(ctx, o.Remote); state.IsFatal(err) {
			return ConflictNews{}, err
		}
	}

	news := ConflictNews{Forgotten: forgotten}
	for i := range v.Conflicts {
		c := &v.Conflicts[i]
		if isOpen(*c) && conflict.IsNoted(c.Copy, notes, copies) {
			c.Resolution = state.KeptBoth
		}
		if found[c.Copy] && isOpen(*c) {
			// If the copy cannot be read, the conflict is still listed, with the usual names for its sides.
			if c.MineIsCopy, err = o.copyHoldsBaseline(ctx, v, *c); state.IsFatal(err) {
				return ConflictNews{}, err
			}
			o.Reporter.AddFoundElsewhere(*c)
		}
		if !slices.Contains(before, *c) {
			news.Changed = append(news.Changed, *c)
		}
	}
	// While a rename is pending, the snapshot shows a copy where the remote may never have it.
	if len(v.Pending) == 0 {
		news.Vanished = vanished
	}
	return news, nil
}

// takeVanishedConflicts takes out of the snapshot the conflicts whose copies are gone from both sides, and returns them.
func takeVanishedConflicts(v *state.Snapshot) (vanished []state.Conflict) {
	v.Conflicts = slices.DeleteFunc(v.Conflicts, func(c state.Conflict) bool {
		isGone := !v.Listing.Has(c.Copy) && v.Scan.FileAt(c.Copy) == nil && !v.Frozen.Covers(c.Copy)
		if isGone && c.Settled && len(tree.Below(v.Scan.Files, c.Copy, state.LocalPath)) == 0 {
			vanished = append(vanished, c)
			return true
		}
		return false
	})
	return vanished
}

// adoptConflicts adds a conflict for each copy that has none, if it is new or is a known one in a renamed folder. It
// returns the copies that are new.
func adoptConflicts(v *state.Snapshot, copies []string, vanished []state.Conflict) map[string]bool {
	found := map[string]bool{}
	for _, copyPath := range copies {
		isKnown := slices.ContainsFunc(v.Conflicts, func(c state.Conflict) bool { return c.Copy == copyPath })
		if isKnown || v.Frozen.Covers(copyPath) {
			continue
		}
		c, ok := conflictOfCopy(v, copyPath)
		if !ok {
			continue
		}

		candidates := slices.Concat(vanished, v.Conflicts)
		moved := slices.IndexFunc(candidates, func(old state.Conflict) bool {
			return tree.Base(old.Copy) == tree.Base(copyPath) && !v.Listing.Has(old.Copy)
		})
		switch {
		case moved >= 0:
			old := candidates[moved]
			old.Path = c.Path
			old.Copy = c.Copy
			v.Conflicts = append(v.Conflicts, old)
		case isNewCopy(v, copyPath):
			found[copyPath] = true
			v.Conflicts = append(v.Conflicts, c)
		}
	}
	return found
}

func isNewCopy(v *state.Snapshot, path string) bool {
	file := v.Listing.FileAt(path)
	if file != nil {
		return v.IsNewOnRemote(*file)
	}
	return slices.ContainsFunc(v.Listing.FilesBelow(path), v.IsNewOnRemote)
}

// conflictOfCopy works out a conflict from the name of its copy. It finds none if the original is gone.
func conflictOfCopy(v *state.Snapshot, copyPath string) (state.Conflict, bool) {
	parsed, isCopy := conflict.ParseName(copyPath)
	if !isCopy {
		return state.Conflict{}, false
	}
	path := originalOf(v, copyPath, parsed)
	if path == "" {
		return state.Conflict{}, false
	}
	// The name gives the other machine's local time, which is near enough to say how old a conflict is.
	made, err := time.ParseInLocation(conflict.TimeLayout, parsed.Time, time.Local)
	if err != nil {
		return state.Conflict{}, false
	}
	isWhole := v.Listing.HasFolder(copyPath) || v.Listing.HasFolder(path) || v.Databases[copyPath] || v.Databases[path]
	return state.Conflict{Path: path, Copy: copyPath, Time: made, Whole: isWhole, Settled: true, FoundElsewhere: true}, true
}

func originalOf(v *state.Snapshot, copyPath string, parsed conflict.ParsedName) string {
	parent := tree.Parent(copyPath)
	path := tree.Join(parent, parsed.Stem+parsed.Extension)
	if v.Listing.Has(path) || v.Scan.Has(path) {
		return path
	}
	wasCut := len(tree.Base(copyPath)) > conflict.MaxName-utf8.UTFMax

	for _, file := range v.Listing.FilesBelow(parent) {
		first, _, _ := strings.Cut(tree.Rebase(file.Path, parent, ""), "/")

		// A machine that ignores case names the copy in its own spelling.
		if strings.EqualFold(first, tree.Base(path)) {
			return tree.Join(parent, first)
		}
		if !wasCut {
			continue
		}

		// The name was cut to fit, so the original is the one that starts and ends like it.
		_, isCopy := conflict.ParseName(first)
		if !isCopy && strings.HasPrefix(first, parsed.Stem) && strings.HasSuffix(first, parsed.Extension) {
			return tree.Join(parent, first)
		}
	}
	return ""
}

// copyHoldsBaseline reports whether the version that another machine set aside is the one that this machine last synced.
func (o Observer) copyHoldsBaseline(ctx context.Context, v *state.Snapshot, c state.Conflict) (bool, error) {
	for _, ours := range lastSyncedVersions(v, c.Path) {
		holds, err := o.copyHolds(ctx, v, c, ours)
		if holds || err != nil {
			return holds, err
		}
	}
	return false, nil
}

// lastSyncedVersions returns what this machine last synced at a path. If it never had the path, a folder above may have been renamed
// elsewhere, so it returns the versions of that last name which the remote has lost.
func lastSyncedVersions(v *state.Snapshot, path string) []*state.Unit {
	if own := v.VersionAt(path); own.HasBaseline() {
		return []*state.Unit{own}
	}

	var versions []*state.Unit
	seen := tree.Set{}
	for i := range v.Items {
		it := &v.Items[i]
		name, _ := tree.Unit(it.Path)
		if it.HasBaseline() && it.Remote == nil && tree.Base(name) == tree.Base(path) && !seen[name] {
			seen[name] = true
			versions = append(versions, v.VersionAt(name))
		}
	}
	return versions
}

// copyHolds reports whether a conflict's copy is the baseline of a version.
func (o Observer) copyHolds(ctx context.Context, v *state.Snapshot, c state.Conflict, ours *state.Unit) (bool, error) {
	aside := v.VersionAt(c.Copy)
	if !ours.HasBaseline() || ours.IsFolder != aside.IsFolder {
		return false, nil
	}

	// A third machine may have read the unit in between, which changes its files and not its work.
	baseline := baselineWork(v, ours)
	if v.InUnit(ours.Members[0].Path) && baseline.IsKnown() {
		digests, err := verify.RemoteWork(ctx, o.verifier, aside)
		if err != nil || len(digests) > 0 {
			return slices.Contains(digests, baseline), err
		}
	}

	for _, record := range ours.BaselineRecords() {
		file := v.Listing.FileAt(c.Copy + ours.Suffix(record.Path))
		if file == nil || file.Size != record.Remote.Size {
			return false, nil
		}
		if file.ProvesEqual(record.Remote) || ours.IsObject(record.Path) {
			continue
		}
		sum, err := o.verifier.DigestRemote(ctx, file.RemoteName())
		if err != nil || sum != record.Sum {
			return false, err
		}
	}
	return true, nil
}

// ConflictNews is what the store must take in, in this order, to agree with a snapshot's conflicts.
type ConflictNews struct {
	Forgotten []state.Record // baselines that have ended; the evidence for that goes with the vanished conflicts
	Changed   []state.Conflict
	Vanished  []state.Conflict
}
