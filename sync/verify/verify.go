// Package verify reads files to establish what they hold, and makes the last checks before a step.
package verify

import (
	"context"
	"errors"
	"fmt"
	"io"

	"hoard/sync/state"
)

// ErrUnseenChange is a change that the content showed although the stamps did not. It is an
// ErrChanged, and conclude also tells the baseline to doubt those stamps.
var ErrUnseenChange = fmt.Errorf("%w", state.ErrChanged)

// errUnlisted is a file that a lookup finds and the listing lacked. It is an ErrChanged, since most such files are new.
var errUnlisted error = unlistedError{}

type unlistedError struct{}

func (unlistedError) Is(target error) bool { return target == state.ErrChanged }

func (unlistedError) Error() string {
	return "is on the remote but not in its listing, so it was left alone; if that lasts, the server hides it, " +
		"lists it under another name or has a symlink there, so rename it or add it to ignore"
}

// Verifier reads both sides as they are now. The observer uses it to identify content, and each step
// uses it to confirm that a file is still as the plan saw it.
type Verifier struct {
	Local  state.Local
	Remote state.Remote
}

// ReadLocal hands a local file to read, and returns the state in which the file was read. It returns
// ErrChanged if the file is gone, differs from expected (which may be nil), or changes meanwhile.
func (c Verifier) ReadLocal(path string, expected *state.Stamp, read func(io.ReadSeeker) error) (state.LocalFile, error) {
	content, before, err := c.Local.Open(path)
	if err != nil {
		return state.LocalFile{}, ChangedIfAbsent(err)
	}
	defer content.Close()

	if expected != nil && before.Stamp != *expected {
		return state.LocalFile{}, state.ErrChanged
	}
	if err := read(content); err != nil {
		return state.LocalFile{}, err
	}
	after, err := c.Local.Stat(path)
	if err != nil {
		return state.LocalFile{}, ChangedIfAbsent(err)
	}
	if after.Stamp != before.Stamp {
		return state.LocalFile{}, state.ErrChanged
	}
	return before, nil
}

// DigestLocal returns a local file's digest, and the state in which the file was read.
func (c Verifier) DigestLocal(path string) (state.Digest, state.LocalFile, error) {
	var sum state.Digest
	file, err := c.ReadLocal(path, nil, func(content io.ReadSeeker) error {
		var err error
		sum, err = DigestOf(content)
		return err
	})
	return sum, file, err
}

// LocalStartsWith reports whether the first length bytes of a local file have the given digest.
func (c Verifier) LocalStartsWith(path string, length int64, want state.Digest) (bool, error) {
	var sum state.Digest
	_, err := c.ReadLocal(path, nil, func(content io.ReadSeeker) error {
		var err error
		sum, err = DigestOf(io.LimitReader(content, length))
		return err
	})
	if err != nil {
		return false, err
	}
	return sum == want, nil
}

// MatchesChecksum compares a local file with a remote file's checksum. It returns
// errors.ErrUnsupported if the remote cannot give one.
func (c Verifier) MatchesChecksum(ctx context.Context, local state.LocalFile, remote state.RemoteFile) (bool, error) {
	remote.Path = remote.RemoteName()
	var same bool
	_, err := c.ReadLocal(local.Path, &local.Stamp, func(content io.ReadSeeker) error {
		var err error
		same, err = c.Remote.Matches(ctx, remote, content, true)
		return err
	})
	return same, err
}

// DigestRemote downloads a remote file to find its digest.
func (c Verifier) DigestRemote(ctx context.Context, name string) (state.Digest, error) {
	download, err := c.Remote.Open(ctx, name, 0)
	if err != nil {
		return state.Digest{}, ChangedIfAbsent(err)
	}
	defer download.Close()

	counted := &CountingReader{Reader: download}
	sum, err := DigestOf(counted)
	if err != nil {
		return state.Digest{}, err
	}
	// A connection can drop with no error, and the file can be replaced while it is read.
	if counted.total != download.File.Size {
		return state.Digest{}, state.ErrChanged
	}
	return sum, nil
}

// IdentifyLocal reads an item's local file if its content is not known yet. It returns ErrChanged if the file is no
// longer as the item has it.
func (c Verifier) IdentifyLocal(it *state.Item) error {
	if it.LocalSum.IsKnown() {
		return nil
	}
	sum, file, err := c.DigestLocal(it.Path)
	if err != nil {
		return err
	}
	if file.Stamp != it.Local.Stamp {
		return state.ErrChanged
	}
	it.LocalSum = sum
	return nil
}

// IdentifyRemote downloads an item's remote file if its content is not known yet.
func (c Verifier) IdentifyRemote(ctx context.Context, it *state.Item) error {
	if it.RemoteSum.IsKnown() {
		return nil
	}
	sum, err := c.DigestRemote(ctx, it.Remote.RemoteName())
	it.RemoteSum = sum
	return err
}

// ConfirmRemote returns ErrChanged unless the remote file, last seen in the given version, holds sum right now. Equal
// sizes and times are never taken for proof, except of content that was never seen. It returns the file as it is.
func (c Verifier) ConfirmRemote(ctx context.Context, name string, seen state.Version, sum state.Digest) (state.RemoteFile, error) {
	current, err := c.Remote.Stat(ctx, name)
	switch {
	case err != nil:
		return state.RemoteFile{}, ChangedIfAbsent(err)
	case current.Size != seen.Size:
		return state.RemoteFile{}, state.ErrChanged
	case current.ProvesEqual(seen):
		return current, nil
	case sum == state.UnseenContent && state.LooksUnchanged(seen, current.Version):
		return current, nil
	case sum == state.UnseenContent:
		return state.RemoteFile{}, state.ErrChanged
	default:
		return current, c.ConfirmRemoteContent(ctx, name, sum)
	}
}

// ConfirmRemoteContent downloads a remote file, and returns ErrChanged unless it holds sum.
func (c Verifier) ConfirmRemoteContent(ctx context.Context, name string, sum state.Digest) error {
	currentSum, err := c.DigestRemote(ctx, name)
	if err != nil {
		return err
	}
	if currentSum != sum {
		return ErrUnseenChange
	}
	return nil
}

// confirmLocalStamp returns ErrChanged unless a local file has the given stamp.
func (c Verifier) confirmLocalStamp(path string, stamp state.Stamp) error {
	file, err := c.Local.Stat(path)
	if err != nil {
		return ChangedIfAbsent(err)
	}
	if file.Stamp != stamp {
		return state.ErrChanged
	}
	return nil
}

// ConfirmLocal reads an item's file again, whatever its stamp says, and returns ErrChanged unless it
// still holds the baseline's content.
func (c Verifier) ConfirmLocal(it *state.Item) (state.LocalFile, error) {
	sum, file, err := c.DigestLocal(it.Path)
	if err != nil {
		return state.LocalFile{}, err
	}
	if sum != it.Record.Sum {
		return state.LocalFile{}, ErrUnseenChange
	}
	return file, nil
}

// ConfirmNoRemoteFile returns ErrChanged if the remote has a file of that name. It asks by name,
// because a listing can be old, and can come back short with no error.
func (c Verifier) ConfirmNoRemoteFile(ctx context.Context, name string) error {
	_, err := c.Remote.Stat(ctx, name)
	if err == nil {
		return errUnlisted
	}
	return changedUnlessAbsent(err)
}

// ConfirmNoLocalFile returns ErrChanged if a local file is at path.
func (c Verifier) ConfirmNoLocalFile(path string) error {
	_, err := c.Local.Stat(path)
	return changedUnlessAbsent(err)
}

// ConfirmNoLocalFolder returns ErrChanged if a local folder is at path.
func (c Verifier) ConfirmNoLocalFolder(path string) error {
	_, err := c.Local.StatFolder(path)
	return changedUnlessAbsent(err)
}

// ChangedIfAbsent translates the error of a look at something that should be there.
func ChangedIfAbsent(err error) error {
	if errors.Is(err, state.ErrAbsent) {
		return state.ErrChanged
	}
	return err
}

// changedUnlessAbsent translates the error of a look at something that should not be there.
func changedUnlessAbsent(err error) error {
	switch {
	case errors.Is(err, state.ErrAbsent):
		return nil
	case err == nil:
		return state.ErrChanged
	default:
		return err
	}
}
