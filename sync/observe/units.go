package observe

import (
	"context"
	"io"
	"slices"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/plan"
	"hoard/sync/state"
	"hoard/sync/unit/work"
	"hoard/sync/verify"
)

// sharedMemoryBlock is the step in which the shared memory of an SQLite database grows.
const sharedMemoryBlock = 32 << 10

// ignoreSharedMemory ignores SQLite's shared memory files, whatever their databases are called.
func (o Observer) ignoreSharedMemory(v *state.Snapshot) {
	ignored := tree.Set{}
	consider := func(path string, size int64) {
		database, ok := strings.CutSuffix(path, tree.SharedMemorySuffix)
		if ok && !ignored[path] && o.isSharedMemoryOf(v, database, size) {
			ignored[path] = true
			v.Scan.Opaque = append(v.Scan.Opaque, state.Opaque{Path: path, Cause: state.Ignored})
		}
	}
	for i := range v.Scan.Files {
		consider(v.Scan.Files[i].Path, v.Scan.Files[i].Size)
	}
	for i := range v.Listing.Files {
		consider(v.Listing.Files[i].Path, v.Listing.Files[i].Size)
	}
	if len(ignored) == 0 {
		return
	}
	v.Scan.Files = slices.DeleteFunc(v.Scan.Files, func(file state.LocalFile) bool { return ignored[file.Path] })
	v.Listing.Files = slices.DeleteFunc(slices.Clone(v.Listing.Files), func(file state.RemoteFile) bool { return ignored[file.Path] })
}

// isSharedMemoryOf reports whether a file of the given size, named like the shared memory of database, is that.
func (o Observer) isSharedMemoryOf(v *state.Snapshot, database string, size int64) bool {
	exists := func(path string) bool {
		return v.Scan.FileAt(path) != nil || v.Listing.FileAt(path) != nil
	}
	switch {
	case exists(database) && exists(database+"-wal"):
		return true
	case v.Scan.FileAt(database) == nil:
		// The database is not here to be read, or has been deleted and left this behind, so the size must tell.
		return size > 0 && size%sharedMemoryBlock == 0
	default:
		isSQLite, _ := o.isSQLite(database)
		return isSQLite
	}
}

// dismissFalseDatabases finds pairs such as "travel" and "travel-journal" that are two ordinary files. A name
// with an extension, or with a write-ahead log, needs no proof: an encrypted database has no signature.
func (o Observer) dismissFalseDatabases(v *state.Snapshot) {
	for name := range v.Databases {
		file := v.Scan.FileAt(name)
		hasLog := v.ItemAt(name+"-wal") != nil || v.Listing.FileAt(name+"-wal") != nil
		if hasLog || tree.Ext(name) != "" || file == nil || file.Size == 0 {
			continue
		}
		isSQLite, known := o.isSQLite(name)
		if known && !isSQLite {
			delete(v.Databases, name)
		}
	}
}

// isSQLite reads the start of a local file. A file that cannot be read is reported when it is synced.
func (o Observer) isSQLite(path string) (isSQLite, known bool) {
	content, _, err := o.Local.Open(path)
	if err != nil {
		return false, false
	}
	defer content.Close()
	head, err := io.ReadAll(io.LimitReader(content, int64(work.SQLiteHeadSize)))
	return work.IsSQLite(head), err == nil
}

// findOwnCordons returns the cordons that this hoard made, and takes over those that a rename of their folder has taken
// elsewhere.
func (o Observer) findOwnCordons(ctx context.Context, v *state.Snapshot) (tree.Set, error) {
	signature := v.UnitRecordOf("").Signature
	madeHere := tree.Set{}
	for _, opaque := range v.Listing.Opaque {
		if o.Remote == nil || !tree.IsCordon(opaque.Path) {
			continue
		}
		text, err := state.ReadSmallFile(ctx, o.Remote, v.Listing.NameOf(opaque.Path), state.MaxCordon)
		if state.IsFatal(err) {
			return nil, err
		}
		// A cordon that cannot be read counts as another machine's until a later run can read it.
		cordon, isOwn := state.ParseOwnCordon(string(text), o.Origin)
		madeHere[opaque.Path] = isOwn
		unit := tree.Join(tree.Parent(opaque.Path), cordon.Name)
		switch {
		case !isOwn || tree.CordonOf(unit) != opaque.Path:
			continue
		case v.UnitRecordOf(unit).Sending:
		case signature != 0 && cordon.Signature == signature:
			v.TakenOver[unit] = true
		case v.Reconciled == 0:
			v.Forgotten[unit] = true
		default:
			// A state that has seen a whole reconcile has not just been lost, so another machine has the same origin.
			continue
		}
		if cordon.Change != "" {
			v.Begun[unit] = cordon.Change
		}
	}
	return madeHere, nil
}

// unitsThatMayYield returns the known units, but for those that were renamed on the remote. Those follow the rename
// first, and are compared under their new names. One that was only deleted there can yield to the delete.
func unitsThatMayYield(v *state.Snapshot) []*state.Unit {
	candidates := plan.RenamedUnitCandidates(v)
	return slices.DeleteFunc(v.KnownUnits(), func(u *state.Unit) bool {
		return u.IsFolder && !u.IsRemote() && slices.ContainsFunc(candidates, func(name string) bool {
			return plan.HoldsBaselineOf(v, name, u)
		})
	})
}

// findYieldingSides looks into each of the units that both sides have changed, to see whether the changes of
// one side are only housekeeping.
func (o Observer) findYieldingSides(ctx context.Context, v *state.Snapshot, units []*state.Unit) error {
	for _, u := range units {
		if v.IsBlocked(u) || u.Yielding != state.NeitherSide || !u.IsLocal() {
			continue
		}
		changes := plan.CompareUnit(v, u)
		if !changes.Diverged() || len(changes.Unfetched) > 0 {
			continue
		}

		err := o.findYieldingSide(ctx, v, u)
		if state.IsFatal(err) {
			return err
		}
		if err != nil {
			v.FreezeUnknown(u.Name)
			o.Reporter.Fail(u.Name, err)
			continue
		}
		adoptYieldingSide(u)
	}
	return nil
}

// findYieldingSide tries the local side first, since that takes no download. A yielding side's content becomes
// the baseline, so all of it is identified.
func (o Observer) findYieldingSide(ctx context.Context, v *state.Snapshot, u *state.Unit) error {
	baseline := baselineWork(v, u)
	local, err := verify.LocalWork(o.verifier, u, u.Members)
	if err != nil || len(local) == 0 {
		return err
	}
	if slices.Contains(local, baseline) {
		return o.yieldLocalSide(u)
	}

	remote, err := verify.RemoteWork(ctx, o.verifier, u)
	switch {
	case err != nil || len(remote) == 0:
		return err
	case remote[0] == local[0]:
		// Both sides did the same work. Taking the remote's changes nothing for other machines.
		return o.yieldLocalSide(u)
	case slices.Contains(remote, baseline):
		return o.yieldRemoteSide(ctx, u)
	}

	onlyRead, err := o.onlyReadSinceInterruption(ctx, v, u, local, remote)
	if err != nil || !onlyRead {
		return err
	}
	return o.yieldLocalSide(u)
}

func (o Observer) yieldLocalSide(u *state.Unit) error {
	for _, it := range u.Members {
		if it.Local == nil {
			continue
		}
		if err := o.verifier.IdentifyLocal(it); err != nil {
			return err
		}
	}
	u.Yielding = state.LocalSide
	return nil
}

func (o Observer) yieldRemoteSide(ctx context.Context, u *state.Unit) error {
	for _, it := range u.Members {
		if it.Remote == nil || !it.BelongsHere() && u.IsInObjectStore(it.Path) {
			continue
		}
		if err := o.verifier.IdentifyRemote(ctx, it); err != nil {
			return err
		}
	}
	u.Yielding = state.RemoteSide
	return nil
}

// adoptYieldingSide makes the yielding side's present content the baseline. Only the other side has then
// changed, so the ordinary rules make the yielding side a copy of it. What they replace goes to the trash.
func adoptYieldingSide(u *state.Unit) {
	if u.Yielding == state.NeitherSide {
		return
	}
	for _, it := range u.Members {
		hasFile := it.Local != nil
		sum := it.LocalSum
		if u.Yielding == state.RemoteSide {
			hasFile = it.Remote != nil
			sum = it.RemoteSum
		}

		switch {
		case it.SidesAgree():
		case !it.BelongsHere() && u.IsInObjectStore(it.Path):
			// Objects that we never had are not ours to delete. Our own version may even need them.
		case hasFile:
			it.ReviseBaseline(sum)
		case it.Record != nil:
			it.Record = new(it.Record.AsAbsent())
			it.RecordRevised = true
		}
	}
}

// baselineWork returns the digest of the work in the version of a unit that the two sides last agreed on, or
// zero if that is not known.
func baselineWork(v *state.Snapshot, u *state.Unit) state.Digest {
	records := u.BaselineRecords()
	if !u.IsFolder && len(records) == 1 && records[0].Path == u.Name {
		// A database with no journal is its own checkpoint.
		return records[0].Sum
	}
	// The record may be under another name, if the unit has been renamed since.
	baseline := u.Identify(records)
	for _, record := range slices.Concat([]state.UnitRecord{v.UnitRecordOf(u.Name)}, v.Units) {
		if record.Baseline == baseline {
			return record.Work
		}
	}
	return state.Digest{}
}
