package state

import (
	"crypto/sha256"
	"slices"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/unit/work"
)

// Unit is a set of files that is corrupt in part: a repository, a bundle, or a database with its journals.
// Each side must always hold one version of it that really existed, so changes flow into a unit from one
// side or not at all, and they are made together.
type Unit struct {
	Name     string // the folder, or the database's own file
	IsFolder bool

	// Members is every file of the unit that either side or the baseline has, sorted by path.
	Members []*Item

	// Yielding is the side whose changes are only housekeeping, when both sides have changes.
	Yielding Side
}

// Side is one of the two sides, or neither.
type Side uint8

// The sides.
const (
	NeitherSide Side = iota
	LocalSide
	RemoteSide
)

// Repository says which program's repository the unit is, if it is one.
func (u *Unit) Repository() tree.RepositoryKind {
	if !u.IsFolder {
		return tree.NoRepository
	}
	return tree.RepositoryKindOf(u.Name)
}

// Suffix returns what follows the unit's name in the path of a member.
func (u *Unit) Suffix(path string) string {
	return path[len(u.Name):]
}

// IsLocal reports whether some member is here.
func (u *Unit) IsLocal() bool {
	return slices.ContainsFunc(u.Members, func(it *Item) bool { return it.Local != nil })
}

// IsRemote reports whether some member is on the remote.
func (u *Unit) IsRemote() bool {
	return slices.ContainsFunc(u.Members, func(it *Item) bool { return it.Remote != nil })
}

// BelongsHere reports whether the unit is here, or was here until the user deleted it.
func (u *Unit) BelongsHere() bool {
	return slices.ContainsFunc(u.Members, (*Item).BelongsHere)
}

// HasBaseline reports whether the two sides once agreed on some member.
func (u *Unit) HasBaseline() bool {
	return slices.ContainsFunc(u.Members, (*Item).HasBaseline)
}

// LooksChangedHere reports whether the stamps alone show a local change.
func (u *Unit) LooksChangedHere() bool {
	return slices.ContainsFunc(u.Members, func(it *Item) bool {
		return it.BelongsHere() && !it.LocalStampUnchanged()
	})
}

// IsObject reports whether a member is one of git's objects or packs. Such a file is named for its content,
// so it never changes, and adding one to a repository changes nothing until a reference leads to it.
func (u *Unit) IsObject(path string) bool {
	if u.Repository() != tree.Git {
		return false
	}
	_, name, inStore := strings.Cut(u.Suffix(path), "/objects/")
	folder, _, inFolder := strings.Cut(name, "/")
	switch {
	case !inStore || !inFolder || isGitReference(u.Suffix(path)):
		return false
	case folder == "pack":
		return tree.Ext(name) == ".pack"
	default:
		// Loose objects lie in folders named for their first two digits.
		return len(folder) == 2
	}
}

// IsPack reports whether a member is one of git's packs of many objects.
func (u *Unit) IsPack(path string) bool {
	return u.IsObject(path) && tree.Ext(path) == ".pack"
}

// IsInObjectStore reports whether a member is one of git's objects, or an index of them.
func (u *Unit) IsInObjectStore(path string) bool {
	return u.Repository() == tree.Git && u.HoldsData(path)
}

// isGitReference tells a branch that is called objects/something from the real store.
func isGitReference(suffix string) bool {
	return strings.Contains(suffix, "/refs/")
}

// HoldsData reports whether losing a member would lose the user's data, as opposed to a reference or a
// journal, which the unit's program deletes in the normal course of things.
func (u *Unit) HoldsData(path string) bool {
	suffix := u.Suffix(path)
	switch u.Repository() {
	case tree.Git:
		return strings.Contains(suffix, "/objects/") && !isGitReference(suffix)
	case tree.Mercurial:
		return strings.HasPrefix(suffix, "/store/")
	case tree.Subversion:
		return strings.HasPrefix(suffix, "/pristine/") || suffix == "/wc.db"
	default:
		return u.IsFolder || suffix == ""
	}
}

// RequiredFolders returns the folders that a repository's program needs even when they are empty.
func (u *Unit) RequiredFolders(paths []string) []string {
	switch u.Repository() {
	case tree.Subversion:
		return []string{u.Name + "/pristine", u.Name + "/tmp"}
	case tree.Git:
		names := make([]string, len(paths))
		for i, path := range paths {
			names[i] = tree.Rebase(path, u.Name, "")
		}
		var folders []string
		for _, dir := range work.GitDirs(names) {
			// A worktree's folder borrows these from the main one.
			if !slices.Contains(names, dir+"commondir") {
				top := u.Name + "/" + dir
				folders = append(folders, top+"objects", top+"refs/heads", top+"refs/tags")
			}
		}
		return folders
	default:
		return nil
	}
}

// BaselineRecords returns the records of the members that the two sides agreed on, sorted by path.
func (u *Unit) BaselineRecords() []Record {
	var records []Record
	for _, it := range u.Members {
		if it.HasBaseline() {
			records = append(records, *it.Record)
		}
	}
	return records
}

// Identify returns a digest of sorted records that stays the same if the unit is renamed. Git's objects are
// left out, because they are sent ahead of the version that needs them.
func (u *Unit) Identify(records []Record) Digest {
	hash := sha256.New()
	for i := range records {
		record := &records[i]
		if !u.IsObject(record.Path) {
			hash.Write([]byte(u.Suffix(record.Path) + "\x00"))
			hash.Write(record.Sum[:])
		}
	}
	return Digest(hash.Sum(nil))
}

// IdentifyLocal is Identify for the local files of some members.
func (u *Unit) IdentifyLocal(members []*Item) Digest {
	var records []Record
	for _, it := range members {
		if it.Local != nil {
			records = append(records, Record{Path: it.Path, Sum: it.LocalSum})
		}
	}
	return u.Identify(records)
}

// AgreedVersion returns the local members as some new records leave them. If the remote then holds the same files, it
// also identifies that version.
func (u *Unit) AgreedVersion(updated []Record) (members []*Item, baseline Digest) {
	records := map[string]Record{}
	for _, record := range updated {
		records[record.Path] = record
	}
	for _, it := range u.Members {
		record, isUpdated := records[it.Path]
		switch {
		case isUpdated && record.State == Present:
			local := &LocalFile{Path: it.Path, Stamp: record.Local}
			members = append(members, &Item{Path: it.Path, Local: local, LocalSum: record.Sum})
		case isUpdated, it.Local == nil && it.Remote == nil:
		case it.SidesAgree():
			members = append(members, it)
		default:
			return nil, Digest{}
		}
	}
	if len(members) == 0 {
		return nil, Digest{}
	}
	return members, u.IdentifyLocal(members)
}

// Clone returns a copy in which a transfer can note what it learns of the members.
func (u *Unit) Clone() *Unit {
	copied := *u
	copied.Members = make([]*Item, len(u.Members))
	for i, it := range u.Members {
		copied.Members[i] = new(*it)
		if it.Local != nil {
			copied.Members[i].Local = new(*it.Local)
		}
	}
	return &copied
}

// A kill between two renames leaves a repository with files of two versions. If its program then only reads it, and so refreshes
// an index, both sides seem to have changed. The functions here tell that from real work, so that the update is finished and the
// mixed repository is never sent.

// WasBeingReceived reports whether a run stopped while it put the remote's files of a unit in place.
func (u *Unit) WasBeingReceived() bool {
	return slices.ContainsFunc(u.Members, func(it *Item) bool {
		return it.Record != nil && it.Record.Receiving.IsKnown()
	})
}
