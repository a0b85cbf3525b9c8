package plan

import (
	"slices"

	"hoard/internal/tree"
	"hoard/sync/state"
)

const emptiedByCrashMessage = "is suddenly empty with its old modification time, so it was held back; " +
	"`hoard get` restores it, `touch` sends it"

// mergeFile decides one path from its baseline and its two sides. The rule behind every branch is that
// a version may be replaced or deleted only by someone who had it. Times never pick a winner, because
// the two sides' clocks cannot be compared.
func (p *Plan) mergeFile(it *state.Item, now int64) {
	if it.RecordRevised {
		p.Records = append(p.Records, *it.Record)
	}

	switch {
	case it.Local == nil:
		p.mergeMissingFile(it)

	// From here on there is a local file.

	case it.SidesAgree():
		// Both sides hold the same bytes. It does not matter how that came about: nothing changed, both
		// made the same edit, or a transfer ended without being recorded. At most the baseline is behind.
		agreed := state.AgreedRecord(*it.Local, it.RemoteVersion(), it.LocalSum, now).WithAttributesOf(it)
		agreed.RecheckLocal = agreed.RecheckLocal || it.OpenForWriting
		if it.Record == nil || agreed != *it.Record {
			p.Records = append(p.Records, agreed)
		}

	// From here on the remote has either no file or different content.

	case it.EmptiedByCrash():
		// This looks like an edit, but sending it would replace a good file with nothing. Refreshing it
		// would be wrong if the user did empty it, so the user decides.
		p.Problems = append(p.Problems, state.Problem{Path: it.Path, Message: emptiedByCrashMessage})

	case it.Remote == nil && it.HasNothingToSend() && !it.Record.WasIgnored:
		// The remote had exactly this version, and somebody deleted it there. They had all that we
		// have, so their delete applies here too.
		p.addStep(state.DeleteLocal, it, it.Local.Size)

	case it.Remote == nil:
		// The remote has never had this content, or may not have. The file is new; or it was edited
		// here and deleted there, and an edit beats a delete; or our upload failed, after which some
		// backends remove the file, so that its absence is nobody's delete; or it went while it was
		// ignored. Sending replaces nothing.
		p.addStep(state.Send, it, it.Local.Size)

	// From here on both sides have a file, and they differ.

	case it.RemoteTorn:
		// The remote holds the start of our own upload, which is nobody's version.
		p.addStep(state.Send, it, it.Local.Size)

	case it.RemoteUnchanged():
		// The remote still holds the baseline, so the difference is our edit, made by someone who had
		// the version that it replaces.
		p.addStep(state.Send, it, it.Local.Size)

	case it.HasNothingToSend():
		// The local file still holds the baseline, so the difference is an edit made elsewhere.
		p.addStep(state.Refresh, it, it.Remote.Size)

	default:
		// Both sides changed, or there is no baseline to say which did. Neither version may replace the
		// other, so both are kept. The local one keeps the name, since a program may have it open.
		p.addStep(state.SetAside, it, it.Remote.Size)
	}
}

// mergeMissingFile decides a path that has a record but no local file.
func (p *Plan) mergeMissingFile(it *state.Item) {
	switch {
	case it.Remote == nil && *it.Record == it.Record.AsAbsent():
		// Neither side has the file, and the record only remembers its mode. It can go.
		p.Drops = append(p.Drops, it.Path)

	case it.Remote == nil:
		// Both sides deleted it. The record is first overwritten, and dropped only by a later pass. If a
		// store then brought a dropped record back, it would be a harmless one.
		p.recordAbsent(it.Record)

	// From here on the remote has the file.

	case !it.HasBaseline():
		// The file was evicted or never fetched, so its absence here says nothing about what the user
		// wants. This is what keeps an eviction from ever becoming a delete.
		p.recordAbsent(it.Record)

	case it.RemoteUnchanged():
		// The file was durably here and is gone, so the user deleted it. The remote holds just the
		// version that they had.
		p.addStep(state.DeleteRemote, it, it.Remote.Size)

	default:
		// The user deleted it, but somebody has since saved a version that the user never saw. An edit
		// beats a delete, and fetching it shows the user that the file is back.
		p.addStep(state.Fetch, it, it.Remote.Size)
	}
}

// rescueCrossedDeletes finds a file that is about to be deleted here under one name and on the remote
// under another, which would leave it nowhere. That comes of a rename that a run had half recorded and
// the user then undid. The file counts as new instead.
func (p *Plan) rescueCrossedDeletes() {
	leavingRemote := map[state.Identity]bool{}
	for _, step := range p.Steps {
		if step.Op == state.DeleteRemote && step.Item.Record.Local.Inode != 0 {
			leavingRemote[step.Item.Record.Local.Identity] = true
		}
	}
	for i := range p.Steps {
		step := &p.Steps[i]
		if step.Op == state.DeleteLocal && step.Unit == nil && leavingRemote[step.Item.Local.Identity] {
			p.recordAbsent(step.Item.Record)
			step.Op = state.Send
			step.Item = step.Item.WithoutBaseline()
		}
	}
}

// noteIgnored marks the records of paths that are ignored now. If the user takes the pattern away again, a file that
// is missing on one side was not deleted in hoard's sight, and the other side keeps it.
func (p *Plan) noteIgnored(v *state.Snapshot) {
	ignored := tree.Set{}
	for _, opaque := range slices.Concat(v.Scan.Opaque, v.Listing.Opaque) {
		if opaque.Cause == state.Ignored {
			ignored[opaque.Path] = true
		}
	}
	if len(ignored) == 0 {
		return
	}
	for _, record := range v.Records {
		switch {
		case record.State == state.Absent || record.WasIgnored || !ignored.Covers(record.Path):
		case record.State == state.Folder:
			p.Drops = append(p.Drops, record.Path)
		default:
			record.WasIgnored = true
			p.Records = append(p.Records, record)
		}
	}
}
