package verify

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/state"
	"hoard/sync/unit/work"
)

// WorkOf returns digests of the real work in one version of a unit. The first is the one to remember, and the
// version holds no more than a remembered one if any of them equals its digest. It returns none if the unit's
// format is not understood, so that every change counts as work.
func WorkOf(u *state.Unit, files work.Files) ([]state.Digest, error) {
	var digests []work.Digest
	var err error
	switch {
	case u.Repository() == tree.Git:
		digests, err = work.Git(files)
	case u.Repository() == tree.Mercurial:
		digests = make([]work.Digest, 1)
		digests[0], err = work.Mercurial(files)
	case !u.IsFolder:
		digests = make([]work.Digest, 1)
		digests[0], err = work.SQLite(files)
	}
	if errors.Is(err, work.ErrUnknownFormat) || errors.Is(err, state.ErrNoSpace) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}

	converted := make([]state.Digest, len(digests))
	for i, digest := range digests {
		converted[i] = digest
	}
	return converted, nil
}

// memberIndex gives a unit's members the names by which package work knows them.
type memberIndex map[string]*state.Item

func indexMembers(u *state.Unit, members []*state.Item) memberIndex {
	index := memberIndex{}
	for _, it := range members {
		index[strings.TrimPrefix(u.Suffix(it.Path), "/")] = it
	}
	return index
}

func (m memberIndex) names() []string {
	names := make([]string, 0, len(m))
	for name := range m {
		names = append(names, name)
	}
	slices.Sort(names)
	return names
}

// localVersion is the local files of a unit, as they were when their items were made.
type localVersion struct {
	verifier Verifier
	members  memberIndex
	names    []string
	opened   []*state.Item
}

// LocalWork is WorkOf for those of the members that are here. It returns ErrChanged if one has changed since
// its item was made.
func LocalWork(verifier Verifier, u *state.Unit, members []*state.Item) ([]state.Digest, error) {
	members = slices.DeleteFunc(slices.Clone(members), func(it *state.Item) bool { return it.Local == nil })
	version := &localVersion{verifier: verifier, members: indexMembers(u, members)}
	version.names = version.members.names()

	digests, err := WorkOf(u, version)
	if err != nil {
		return nil, err
	}
	for _, it := range version.opened {
		if err := verifier.confirmLocalStamp(it.Path, it.Local.Stamp); err != nil {
			return nil, err
		}
	}
	return digests, nil
}

func (l *localVersion) Names() []string { return l.names }

func (l *localVersion) Open(name string) (io.ReadSeekCloser, error) {
	it := l.members[name]
	l.opened = append(l.opened, it)
	content, _, err := l.verifier.Local.Open(it.Path)
	return content, ChangedIfAbsent(err)
}

func (l *localVersion) Sum(name string) (work.Digest, error) {
	it := l.members[name]
	err := l.verifier.IdentifyLocal(it)
	return it.LocalSum, err
}

// remoteVersion is the remote files of a unit. Package work knows nothing of contexts, so its two reading
// methods are closures that hold one.
type remoteVersion struct {
	names []string
	open  func(name string) (io.ReadSeekCloser, error)
	sum   func(name string) (state.Digest, error)
}

// RemoteWork is WorkOf for the members of a unit that are on the remote.
func RemoteWork(ctx context.Context, verifier Verifier, u *state.Unit) ([]state.Digest, error) {
	return WorkOf(u, newRemoteVersion(ctx, verifier, u))
}

func newRemoteVersion(ctx context.Context, verifier Verifier, u *state.Unit) remoteVersion {
	onRemote := slices.DeleteFunc(slices.Clone(u.Members), func(it *state.Item) bool { return it.Remote == nil })
	members := indexMembers(u, onRemote)
	return remoteVersion{
		names: members.names(),
		open: func(name string) (io.ReadSeekCloser, error) {
			return verifier.openRemote(ctx, members[name])
		},
		sum: func(name string) (state.Digest, error) {
			err := verifier.IdentifyRemote(ctx, members[name])
			return members[name].RemoteSum, err
		},
	}
}

func (r remoteVersion) Names() []string { return r.names }

func (r remoteVersion) Open(name string) (io.ReadSeekCloser, error) { return r.open(name) }

func (r remoteVersion) Sum(name string) (work.Digest, error) { return r.sum(name) }

// openRemote returns the content of an item's remote file, by way of a staged copy.
func (c Verifier) openRemote(ctx context.Context, it *state.Item) (io.ReadSeekCloser, error) {
	download, err := c.Remote.Open(ctx, it.Remote.RemoteName(), 0)
	if err != nil {
		return nil, ChangedIfAbsent(err)
	}
	defer download.Close()
	staged, err := c.Local.Stage("", download.File.Size)
	if err != nil {
		return nil, err
	}

	sum, err := DigestOf(io.TeeReader(download, staged))
	differs := it.RemoteSum.IsKnown() && it.RemoteSum != sum
	if err == nil && (staged.Size() != download.File.Size || differs) {
		err = state.ErrChanged
	}
	if err != nil {
		staged.Discard()
		return nil, err
	}
	it.RemoteSum = sum
	return stagedFile{SectionReader: io.NewSectionReader(staged, 0, staged.Size()), staged: staged}, nil
}

// stagedFile reads a staged file, and discards it when it is closed.
type stagedFile struct {
	*io.SectionReader
	staged state.Staged
}

func (f stagedFile) Close() error {
	f.staged.Discard()
	return nil
}

// finishedVersion is the remote's version of a unit, with the changes that have been made here laid over it.
type finishedVersion map[string]work.Files // by a file's name, the side that has it

// NewFinishedVersion is a unit as it would be here if an update that was cut short were finished.
func NewFinishedVersion(ctx context.Context, verifier Verifier, u *state.Unit) work.Files {
	members := indexMembers(u, u.Members)
	local := &localVersion{verifier: verifier, members: members}
	remote := newRemoteVersion(ctx, verifier, u)

	version := finishedVersion{}
	for name, it := range members {
		switch {
		case it.Local != nil && !it.LocalUnchanged():
			version[name] = local
		case it.Local == nil && it.HasBaseline():
			// It was deleted here.
		case it.Remote != nil:
			version[name] = remote
		}
	}
	return version
}

func (f finishedVersion) Names() []string { return slices.Sorted(maps.Keys(f)) }

func (f finishedVersion) Open(name string) (io.ReadSeekCloser, error) { return f[name].Open(name) }

func (f finishedVersion) Sum(name string) (work.Digest, error) { return f[name].Sum(name) }
