package report

import (
	"fmt"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// hereWords is how a message says that something is in the hoard folder.
const hereWords = "here"

// SetOpaque reports the paths of a snapshot that cannot be synced. Ignored ones need no mention.
func (r *Collector) SetOpaque(v *state.Snapshot) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.opaqueProblems = nil
	r.opaqueNotices = nil
	r.unstorable = nil

	addSide := func(side string, paths []state.Opaque) {
		for _, opaque := range paths {
			if opaque.Cause == state.Ignored {
				continue
			}
			problem := state.Problem{Path: opaque.Path, Message: explain(opaque, side)}
			if opaque.Cause == state.Unstorable && v.IsOnBothSides(opaque.Path) {
				problem.Message = "is not synced, because what the remote has under that name cannot exist " +
					opaque.Detail + "; rename yours"
				r.opaqueProblems = append(r.opaqueProblems, problem)
				continue
			}
			if opaque.Cause == state.Unstorable {
				r.unstorable = append(r.unstorable, problem)
				continue
			}
			// A unit that is half sent is normally finished within moments.
			hidesLocalFile := opaque.Cause != state.HalfSent && v.IsOrWasLocal(opaque.Path)
			if needsPerson(opaque.Cause) || hidesLocalFile {
				r.opaqueProblems = append(r.opaqueProblems, problem)
			} else {
				r.opaqueNotices = append(r.opaqueNotices, problem)
			}
		}
	}
	addSide(hereWords, v.Scan.Opaque)
	addSide("on the remote", v.Listing.Opaque)
}

// needsPerson reports whether the cause is a fault, and not a kind of file that is skipped by design.
func needsPerson(c state.Cause) bool {
	switch c {
	case state.Unreadable, state.Duplicate, state.Namesake, state.UnsafeName, state.Unmounted:
		return true
	default:
		return false
	}
}

// explain says why the path cannot be synced, and what to do about it. The sentence follows the path.
func explain(o state.Opaque, side string) string {
	switch o.Cause {
	case state.Unreadable:
		return fmt.Sprintf("cannot be read %s (%s); fix its permissions or add it to ignore", side, o.Detail)
	case state.Symlink:
		advice := "to get the link, rename or delete the folder here"
		if side == hereWords {
			advice = "to delete the folder, remove the link, sync, and make the link again"
		}
		return "is a symlink " + side + " that has taken the place of a folder, or that this system cannot read, so " +
			"nothing there is synced; " + advice
	case state.Unstorable:
		return "cannot exist " + o.Detail + "; it is left out"
	case state.Special:
		return "is a device, pipe or socket " + side + ", which is never synced"
	case state.UnknownSize:
		return "has no fixed size " + side + " (an online document), so it is not hoarded"
	case state.Duplicate:
		return "names more than one thing " + side + "; rename one (rclone dedupe can)"
	case state.Namesake:
		return "differs from another name " + side + " only in case or Unicode form; rename one"
	case state.UnsafeName:
		return "is a name " + side + " that cannot be stored safely here; rename it"
	case state.Unmounted:
		return "lost its files when a drive was mounted or unmounted there; put it back as it was"
	case state.HalfSent:
		return fmt.Sprintf("is being changed %s by another machine, and is left alone until that one's sync has "+
			"finished; if that machine is gone, delete %q there", side, tree.CordonOf(o.Path))
	default:
		return ""
	}
}
