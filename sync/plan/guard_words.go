package plan

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// maxHeldGroups is how many folders a guard's message names before it counts the rest. It keeps the message to a few
// lines, and --verbose lists every file.
const maxHeldGroups = 12

// heldKinds are the kinds of step that a guard may hold back.
var heldKinds = []struct {
	op    state.Op
	label string
}{
	{op: state.DeleteRemote, label: "deletes on the remote"},
	{op: state.DeleteLocal, label: "deletes here"},
	{op: state.Send, label: "older versions to send"},
	{op: state.Refresh, label: "older versions to fetch"},
}

// GuardError returns a *GuardError that says all that the guards hold back and gives the flags that pass them, or nil.
func (p *Plan) GuardError() error {
	if len(p.alarms) == 0 {
		return nil
	}
	var saw, advice []string
	for _, alarm := range p.alarms {
		saw = append(saw, alarm.saw())
		advice = append(advice, alarm.guard.advice())
	}
	first := p.alarms[0].guard
	return &state.GuardError{
		Saw:         strings.Join(saw, ", and ") + describeHeld(p.Withheld),
		Advice:      strings.Join(advice, " "),
		OnlyDeletes: !p.Stopped,
		// The question that a terminal then asks is about local deletes alone.
		LocalDeletes: len(p.alarms) == 1 && (first == LocalEmpty || first == LocalDeletes),
	}
}

func (a alarm) saw() string {
	count := fmt.Sprintf("%d of %d hoarded files", a.files, a.hoarded)
	switch a.guard {
	case LocalEmpty:
		return fmt.Sprintf("the local folder is empty, but it held %d files", a.hoarded)
	case RemoteEmpty:
		return fmt.Sprintf("the remote is empty or was swapped: it has none of the %d hoarded files", a.hoarded)
	case RemoteDeletes:
		return fmt.Sprintf("%s were deleted on the remote, such as %q", count, a.example)
	case RemoteRollback:
		return fmt.Sprintf("%s went back to older versions on the remote, such as %q", count, a.example)
	case LocalRollback:
		return fmt.Sprintf("%s went back to older versions here, such as %q", count, a.example)
	case LocalDeletes:
		if a.files > a.hoarded {
			return fmt.Sprintf("%d files were deleted here or in the mount, such as %q", a.files, a.example)
		}
		return fmt.Sprintf("%d files were deleted here, out of a hoard of %d, such as %q", a.files, a.hoarded, a.example)
	}
	// The switch has no default, so that the linter asks for a new guard's message.
	return count + " changed unexpectedly"
}

func (g Guard) advice() string {
	switch g {
	case LocalEmpty, LocalDeletes:
		return "To delete them on the remote too, run again with --allow-deletes. " +
			"If you were only freeing space, use --freeing-space."
	case LocalRollback:
		return "If the folder was restored from a backup, --accept-root keeps both versions. " +
			"To send the older ones, use --allow-deletes; the newer go to the remote's trash."
	case RemoteRollback:
		return "If it was restored from a backup, --accept-root keeps both versions. " +
			"To take the older ones, use --allow-deletes; yours go to the trash."
	case RemoteEmpty, RemoteDeletes:
		return "Check that the remote is mounted. " +
			"To move what it has lost to the trash here, run again with --allow-deletes. " +
			"To send that back instead, use --accept-root."
	}
	// The switch has no default, so that the linter asks for a new guard's advice.
	return "If that is right, run again with --allow-deletes."
}

// describeHeld says where the held steps are, by kind and by folder.
func describeHeld(held []state.Action) string {
	var description string
	for _, kind := range heldKinds {
		var paths []string
		for _, action := range held {
			if action.Op == kind.op {
				paths = append(paths, action.Path)
			}
		}
		if len(paths) > 0 {
			description += fmt.Sprintf(". Held back %s: %s", kind.label, describeByFolder(paths))
		}
	}
	return description
}

// describeByFolder counts paths by the folders just below the deepest one that holds them all.
func describeByFolder(paths []string) string {
	top := tree.Parent(paths[0])
	for _, path := range paths {
		for !tree.Within(path, top) {
			top = tree.Parent(top)
		}
	}
	counts := map[string]int{}
	for _, path := range paths {
		name, _, isFolder := strings.Cut(tree.Rebase(path, top, ""), "/")
		if !isFolder {
			name = ""
		}
		counts[cmp.Or(tree.Join(top, name), ".")+"/"]++
	}
	folders := slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b))
	})
	var groups []string
	named := 0
	for _, folder := range folders[:min(len(folders), maxHeldGroups)] {
		groups = append(groups, fmt.Sprintf("%d in %q", counts[folder], folder))
		named += counts[folder]
	}
	if named < len(paths) {
		groups = append(groups, fmt.Sprintf("%d in other folders (--verbose lists them)", len(paths)-named))
	}
	return strings.Join(groups, ", ")
}
