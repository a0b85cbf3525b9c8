package sync

import (
	"context"
	"errors"
	"io"

	"hoard/internal/tree"
)

// settleLocal finds the content of each local file that could be unchanged, or renamed.
func (e *Engine) settleLocal(ctx context.Context, v *view) error {
	vanished := map[int64]bool{}
	for i := range v.items {
		if it := &v.items[i]; it.local == nil && it.based() {
			vanished[it.record.Local.Size] = true
		}
	}
	var doubtful []*item
	for i := range v.items {
		it := &v.items[i]
		switch {
		case it.local == nil || v.frozen.Covers(it.path):
		case it.based() && it.local.Stamp == it.record.Local && !it.record.RecheckLocal && !e.Verify:
			it.localSum = it.record.Sum
		case it.based() && it.local.Size == it.record.Local.Size, it.sending(), vanished[it.local.Size],
			it.remote != nil && it.remote.Size == it.local.Size && e.Remote != nil:
			doubtful = append(doubtful, it)
		}
	}
	return e.settleEach(ctx, v, doubtful, func(it *item) (err error) {
		it.localSum, *it.local, err = e.digestLocal(*it.local)
		return err
	})
}

// settleRemote finds the content of each remote file that could be unchanged, or equal to ours.
func (e *Engine) settleRemote(ctx context.Context, v *view) error {
	var doubtful []*item
	for i := range v.items {
		it := &v.items[i]
		switch {
		case it.remote == nil || v.frozen.Covers(it.path):
		case it.based() && it.remote.proves(it.record.Remote):
			it.remoteSum = it.record.Sum
		case it.sending():
			doubtful = append(doubtful, it)
		case it.based() && it.remote.Version == it.record.Remote && !it.record.RecheckRemote && !e.Verify:
			it.remoteSum = it.record.Sum
		case it.based() && it.remote.Size == it.record.Remote.Size, it.local != nil && it.local.Size == it.remote.Size:
			doubtful = append(doubtful, it)
		}
	}
	if err := e.settleEach(ctx, v, doubtful, func(it *item) error { return e.settleRemoteFile(ctx, it) }); err != nil {
		return err
	}
	return e.settleArrivals(ctx, v)
}

// settleEach freezes a path that cannot be read: unknown is not changed.
func (e *Engine) settleEach(ctx context.Context, v *view, items []*item, settle func(*item) error) error {
	failures := make([]error, len(items))
	err := e.parallel(ctx, len(items), func(_ context.Context, i int) error {
		failures[i] = settle(items[i])
		return fatalOnly(failures[i])
	})
	for i, failure := range failures {
		if failure != nil && err == nil {
			v.frozen[items[i].path] = true
			e.failed(items[i].path, failure)
		}
	}
	return err
}

func (e *Engine) settleRemoteFile(ctx context.Context, it *item) (err error) {
	if it.localSum.known() && it.local.Size == it.remote.Size {
		switch same, err := e.matchesLocal(ctx, *it.remote, *it.local); {
		case errors.Is(err, errors.ErrUnsupported):
		case err != nil:
			return err
		case same:
			it.remoteSum = it.localSum
			return nil
		}
	}
	if it.remoteSum, err = e.digestRemote(ctx, it.remote.name()); err != nil || !it.sending() {
		return err
	}
	if it.remoteSum == it.record.Sending { // the upload arrived, and the run died before saying so
		*it.record = Record{Path: it.path, State: Present, Sum: it.remoteSum, Local: Stamp{Size: it.remote.Size},
			Remote: it.remote.Version, Mode: it.record.Mode, Sending: it.record.Sending}
		return nil
	}
	if e.Remote.Traits().TearsUploads && it.local != nil && it.remote.Size < it.local.Size && !it.remoteSame() {
		it.torn, err = e.startsWith(it.path, it.remote.Size, it.remoteSum)
	}
	return err
}

// settleArrivals reads the new remote files that look like hoarded ones that the remote lost.
func (e *Engine) settleArrivals(ctx context.Context, v *view) error {
	type clue struct {
		size, modTime int64
		base          string
	}
	clues, byHash := map[clue]bool{}, map[string]Digest{}
	for i := range v.items {
		if it := &v.items[i]; it.remote == nil && it.local != nil && it.based() && it.record.Remote.Size > 0 {
			if old := it.record.Remote; old.Hash != "" {
				byHash[old.Hash] = it.record.Sum
			} else {
				clues[clue{size: old.Size, modTime: old.ModTime}] = true
				clues[clue{size: old.Size, base: tree.Base(it.path)}] = true
			}
		}
	}
	v.arrivals = map[string]Digest{}
	if len(clues)+len(byHash) == 0 {
		return nil
	}
	var candidates []*item
	for i := range v.Listing.Files {
		file := &v.Listing.Files[i]
		if it := v.item(file.Path); file.FirstSeen <= v.Reconciled || it != nil && (it.local != nil || it.based()) || v.frozen.Covers(file.Path) {
			continue
		}
		if sum, ok := byHash[file.Hash]; ok {
			v.arrivals[file.Path] = sum
		} else if clues[clue{size: file.Size, modTime: file.ModTime}] || clues[clue{size: file.Size, base: tree.Base(file.Path)}] {
			candidates = append(candidates, &item{path: file.Path, remote: file})
		}
	}
	err := e.settleEach(ctx, v, candidates, func(it *item) (err error) {
		it.remoteSum, err = e.digestRemote(ctx, it.remote.name())
		return err
	})
	for _, it := range candidates {
		if it.remoteSum.known() {
			v.arrivals[it.path] = it.remoteSum
		}
	}
	return err
}

// readLocal hands read a file that is as expected (if given) and stays so throughout.
func (e *Engine) readLocal(path string, expected *Stamp, read func(io.ReadSeeker) error) (LocalFile, error) {
	content, before, err := e.Local.Open(path)
	if errors.Is(err, ErrAbsent) {
		err = ErrChanged
	}
	if err != nil {
		return before, err
	}
	defer content.Close()
	if expected != nil && before.Stamp != *expected {
		return before, ErrChanged
	}
	if err := read(content); err != nil {
		return before, err
	}
	after, err := e.Local.Stat(path)
	if errors.Is(err, ErrAbsent) || err == nil && after.Stamp != before.Stamp {
		err = ErrChanged
	}
	return before, err
}

// digestLocal returns the file's content and the state that it was read in, or file itself on error.
func (e *Engine) digestLocal(file LocalFile) (sum Digest, read LocalFile, err error) {
	read, err = e.readLocal(file.Path, nil, func(content io.ReadSeeker) (err error) {
		sum, err = digestOf(content)
		return err
	})
	if err != nil {
		return Digest{}, file, err
	}
	return sum, read, nil
}

func (e *Engine) startsWith(path string, length int64, want Digest) (bool, error) {
	var sum Digest
	_, err := e.readLocal(path, nil, func(content io.ReadSeeker) (err error) {
		sum, err = digestOf(io.LimitReader(content, length))
		return err
	})
	return err == nil && sum == want, err
}

func (e *Engine) matchesLocal(ctx context.Context, remote RemoteFile, local LocalFile) (same bool, err error) {
	remote.Path = remote.name()
	_, err = e.readLocal(local.Path, &local.Stamp, func(content io.ReadSeeker) (err error) {
		same, err = e.Remote.Matches(ctx, remote, content, true)
		return err
	})
	return same, err
}

func (e *Engine) digestRemote(ctx context.Context, name string) (Digest, error) {
	download, err := e.Remote.Open(ctx, name, 0)
	if errors.Is(err, ErrAbsent) {
		err = ErrChanged
	}
	if err != nil {
		return Digest{}, err
	}
	defer download.Close()
	counted := &countingReader{Reader: download}
	sum, err := digestOf(counted)
	if err == nil && counted.total != download.File.Size {
		err = ErrChanged
	}
	return sum, err
}

// confirmRemote returns ErrChanged unless the remote holds sum right now. Equal sizes and times
// are never taken for proof.
func (e *Engine) confirmRemote(ctx context.Context, name string, seen Version, sum Digest) error {
	now, err := e.Remote.Stat(ctx, name)
	switch {
	case errors.Is(err, ErrAbsent), err == nil && now.Size != seen.Size:
		return ErrChanged
	case err != nil:
		return err
	case now.proves(seen):
		return nil
	}
	current, err := e.digestRemote(ctx, name)
	if err == nil && current != sum {
		return errUnseenChange
	}
	return err
}

// confirmAbsent takes the outcome of a Stat, and returns ErrChanged if it found something.
func confirmAbsent[T any](_ T, err error) error {
	switch {
	case errors.Is(err, ErrAbsent):
		return nil
	case err == nil:
		return ErrChanged
	}
	return err
}

// confirmLocal reads the file again, whatever its stamp says, and returns ErrChanged unless it
// still holds the baseline's content.
func (e *Engine) confirmLocal(it *item) (LocalFile, error) {
	sum, file, err := e.digestLocal(*it.local)
	if err == nil && sum != it.record.Sum {
		err = errUnseenChange
	}
	return file, err
}
