package sync

import (
	"fmt"
	"slices"

	"hoard/internal/tree"
)

// Guard names a reason to stop and ask.
type Guard uint8

// The guards.
const (
	LocalEmpty     Guard = iota // every hoarded file is gone from the local folder
	RemoteEmpty                 // every hoarded file is gone from the remote
	LocalDeletes                // many files were deleted here
	RemoteDeletes               // many files were deleted on the remote
	RemoteRollback              // many remote files went back to older versions
	LocalRollback               // many local ones did
)

// GuardError says that a run stopped before its first change, and what it saw.
type GuardError struct {
	Guard          Guard
	Files, Hoarded int
	Example        string
}

func (e *GuardError) Error() string {
	count := fmt.Sprintf("%d of %d hoarded files", e.Files, e.Hoarded)
	switch e.Guard {
	case LocalEmpty:
		return fmt.Sprintf("the local folder is empty, but it held %d files", e.Hoarded)
	case RemoteEmpty:
		return fmt.Sprintf("the remote is empty or was swapped: it has none of the %d hoarded files", e.Hoarded)
	case RemoteDeletes:
		return fmt.Sprintf("%s were deleted on the remote, such as %q", count, e.Example)
	case RemoteRollback:
		return fmt.Sprintf("%s went back to older versions on the remote, such as %q", count, e.Example)
	case LocalRollback:
		return fmt.Sprintf("%s went back to older versions here, such as %q", count, e.Example)
	default:
		return fmt.Sprintf("%d files were deleted here, out of a hoard of %d, such as %q", e.Files, e.Hoarded, e.Example)
	}
}

func massive(files, hoarded int) bool { return files > 1000 || files > 20 && 4*files > hoarded }

// repacked returns the repositories and bundles that the plan adds to. Deletes in one of those are
// its own housekeeping, such as git gc.
func (p *plan) repacked() tree.Set {
	units := tree.Set{}
	for _, action := range p.actions {
		if unit, isFolder := tree.Unit(action.Path); isFolder && action.Op.transfers() {
			units[unit] = true
		}
	}
	return units
}

// guard refuses a plan that looks like an accident. Renames are already paired, so they do not count.
func (p *plan) guard(v *view, expected []string) error {
	hoarded := 0
	for i := range v.items {
		if v.items[i].based() {
			hoarded++
		}
	}
	var seen [LocalRollback + 1]GuardError
	repacked := p.repacked()
	for _, action := range p.actions {
		var guard Guard
		switch {
		case repacked.Covers(action.Path):
			continue
		case action.Op == Send && action.item.rolledBack():
			guard = LocalRollback
		case action.Op == DeleteRemote && !slices.ContainsFunc(expected, func(top string) bool { return tree.Within(action.Path, top) }):
			guard = LocalDeletes
		case action.Op == DeleteLocal:
			guard = RemoteDeletes
		case action.Op == Refresh && action.item.remote.ModTime < action.item.record.Remote.ModTime:
			guard = RemoteRollback
		default:
			continue
		}
		if seen[guard].Files++; seen[guard].Files == 1 {
			seen[guard].Example = action.Path
		}
	}
	if len(v.scan.Files) == 0 && seen[LocalDeletes].Files > 0 && hoarded > 0 {
		return &GuardError{Guard: LocalEmpty, Files: hoarded, Hoarded: hoarded}
	}
	if lost := seen[RemoteDeletes].Files; lost > 0 && (len(v.Listing.Files) == 0 || lost == hoarded && lost > 2) {
		return &GuardError{Guard: RemoteEmpty, Files: hoarded, Hoarded: hoarded}
	}
	for guard, saw := range seen {
		if massive(saw.Files, hoarded) {
			saw.Guard, saw.Hoarded = Guard(guard), hoarded
			return &saw
		}
	}
	return nil
}
