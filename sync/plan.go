package sync

import (
	"slices"

	"hoard/internal/tree"
)

// maxConflictFetch is the largest conflict copy that is fetched unasked.
const maxConflictFetch = 100 << 20

// plan is the outcome of the three-way merge.
type plan struct {
	actions  []Action
	records  []Record // baseline updates that need no work on either side
	drops    []string // records of paths that are gone from both sides
	freed    []Action // deletes that were read as evictions
	problems []Problem
}

// merge decides what to do about a settled view. It is pure.
func merge(v *view, now int64) *plan {
	p := &plan{}
	for i := range v.items {
		if it := &v.items[i]; !v.frozen.Covers(it.path) {
			p.mergeFile(it, now)
		}
	}
	p.uncrossDeletes()
	p.keepUnitsWhole(v)
	p.pairLocalRenames(v)
	p.pairRemoteRenames(v)
	p.mergeFolders(v)
	p.separateKinds(v)
	p.fetchConflictCopies(v)
	sortActions(p.actions)
	p.actions = slices.Concat(v.moves, p.actions)
	return p
}

func (p *plan) do(op Op, it *item, size int64) {
	p.actions = append(p.actions, Action{Op: op, Path: it.path, Size: size, item: it})
}

// forget records that nothing is here, and keeps the mode for a later fetch.
func (p *plan) forget(record *Record) {
	if gone := absent(record); gone != *record {
		p.records = append(p.records, gone)
	}
}

func absent(record *Record) Record { return Record{Path: record.Path, Mode: record.Mode} }

func (p *plan) mergeFile(it *item, now int64) {
	switch {
	case it.local == nil:
		p.mergeMissing(it)

	case it.agree():
		// Whatever happened on the way, both sides hold the same bytes.
		if agreed := agreement(*it.local, it.remote.Version, it.localSum, now); it.record == nil || agreed != *it.record {
			p.records = append(p.records, agreed)
		}

	case it.hollowed():
		p.problems = append(p.problems, Problem{it.path,
			"is suddenly empty with its old modification time, so it was held back; `hoard get` restores it, `touch` sends it"})

	case it.remote == nil && it.localSame() && !it.sending():
		p.do(DeleteLocal, it, it.local.Size)

	case it.remote == nil, it.torn, it.remoteSame():
		// New, edited, or edited against a delete. A backend may remove a file whose upload failed,
		// so after one of those the remote's absence is no delete even if nothing was edited since.
		p.do(Send, it, it.local.Size)

	case it.localSame() && !it.sending():
		p.do(Refresh, it, it.remote.Size)

	default:
		// Both changed, or there is no baseline to say which did.
		p.do(SetAside, it, it.remote.Size)
	}
}

// mergeMissing handles a recorded path with no local file.
func (p *plan) mergeMissing(it *item) {
	switch {
	case it.remote == nil && *it.record == absent(it.record):
		p.drops = append(p.drops, it.path)
	case it.remote == nil, !it.based():
		p.forget(it.record)
	case it.remoteSame():
		p.do(DeleteRemote, it, it.remote.Size)
	default:
		p.do(Fetch, it, it.remote.Size) // an edit beats a delete
	}
}

// coarsestTick is the longest that a file system or server leaves a time unchanged, in nanoseconds.
const coarsestTick = 2e9

// maxBlindRecheck is the largest file compared on every run where the remote has no time or hash.
const maxBlindRecheck = 1 << 20

// agreement is the record of two sides that were just seen to hold sum. Nearness of the remote's
// time to this clock only asks for an extra look; it never decides which version wins.
func agreement(local LocalFile, remote Version, sum Digest, now int64) Record {
	recent := func(t int64) bool { return now-t < coarsestTick && t-now < coarsestTick }
	return Record{
		Path: local.Path, State: Present, Sum: sum, Local: local.Stamp, Remote: remote, Mode: local.Mode,
		RecheckLocal:  recent(local.ModTime),
		RecheckRemote: remote.Hash == "" && (recent(remote.ModTime) || remote.ModTime == 0 && remote.Size <= maxBlindRecheck),
	}
}

func (p *plan) fetchConflictCopies(v *view) {
	for _, conflict := range v.Conflicts {
		file := v.Listing.file(conflict.Copy)
		if file != nil && file.Size <= maxConflictFetch && v.item(file.Path) == nil && !v.frozen.Covers(file.Path) &&
			v.scan.folder(file.Path) == nil && (tree.Parent(file.Path) == "" || v.scan.folder(tree.Parent(file.Path)) != nil) {
			p.do(Fetch, &item{path: file.Path, remote: file}, file.Size)
		}
	}
}

// inbound drops what would write to the remote, and what would only make sense after that.
func (p *plan) inbound() {
	p.avoid(slices.DeleteFunc(slices.Clone(p.actions), func(a Action) bool { return !a.Op.writesRemote() || !a.Op.reshapes() }))
	p.actions = slices.DeleteFunc(p.actions, func(a Action) bool { return a.Op.writesRemote() })
}

// freeSpace reads as evictions the local deletes for which evicted returns true.
func (p *plan) freeSpace(v *view, evicted func(path string) bool) {
	repacked := p.repacked()
	p.actions = slices.DeleteFunc(p.actions, func(a Action) bool {
		deletedHere := a.Op == DeleteRemote || a.Op == RemoveRemoteFolder || a.Op == Fetch && a.item.based()
		if a.queued != nil || !deletedHere || repacked.Covers(a.Path) || !evicted(a.Path) {
			return false
		}
		if p.forget(v.record(a.Path)); a.item != nil {
			p.freed = append(p.freed, Action{Op: Evict, Path: a.Path, Size: a.Size})
		}
		return true
	})
}
