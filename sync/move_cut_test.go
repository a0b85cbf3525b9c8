package sync

import (
	"cmp"
	"context"
	"io/fs"
	"maps"
	"slices"
	"testing"

	"hoard/internal/testkit"
	"hoard/sync/attributes"
	"hoard/sync/state"
)

// withLostAnswers makes each move, and then loses the connection.
type withLostAnswers struct{ state.Remote }

func (r withLostAnswers) Move(ctx context.Context, from, to string) error {
	return cmp.Or(r.Remote.Move(ctx, from, to), state.ErrUnreachable)
}

func (r withLostAnswers) MoveFolder(ctx context.Context, from, to string) error {
	return cmp.Or(r.Remote.MoveFolder(ctx, from, to), state.ErrUnreachable)
}

func (withLostAnswers) Put(context.Context, string, state.Upload) (state.RemoteFile, error) {
	return state.RemoteFile{}, state.ErrUnreachable
}

// withHalfMoves moves by a copy and a delete, and loses the connection between the two.
type withHalfMoves struct{ state.Remote }

func (r withHalfMoves) Move(ctx context.Context, from, to string) error {
	return cmp.Or(r.Copy(ctx, from, to), state.ErrUnreachable)
}

// withOneMove cannot be listed once it has moved a file.
type withOneMove struct {
	state.Remote
	hasMoved bool
}

func (r *withOneMove) Move(ctx context.Context, from, to string) error {
	r.hasMoved = true
	return r.Remote.Move(ctx, from, to)
}

func (r *withOneMove) List(ctx context.Context, folder string) (state.Listing, error) {
	if r.hasMoved {
		return state.Listing{}, state.ErrUnreachable
	}
	return r.Remote.List(ctx, folder)
}

// memCopies is an attributes.Copies.
type memCopies map[string][]byte

func (c memCopies) Names() ([]string, error) { return slices.Sorted(maps.Keys(c)), nil }

func (c memCopies) Read(name string) ([]byte, error) { return c[name], nil }

func (c memCopies) Write(name string, segment []byte) error {
	c[name] = segment
	return nil
}

func (c memCopies) Remove(name string) error {
	delete(c, name)
	return nil
}

// newWorldWithRename returns a world whose device has sent the file "old", and has since renamed it to "new".
func newWorldWithRename(t *testing.T) (*world, *device) {
	t.Helper()
	w := newWorld(0, 1)
	d := w.devices[0]
	w.writeAndSend(t, d, "old", "first")
	testkit.OK(t, d.local.tree.rename(w, "old", "new"))
	return w, d
}

func TestWorkGoesOnAfterARenameWhoseAnswerWasLost(t *testing.T) {
	cuts := map[string]func(state.Remote) state.Remote{
		"after the move": func(r state.Remote) state.Remote { return withLostAnswers{r} },
		"after the copy": func(r state.Remote) state.Remote { return withHalfMoves{r} },
	}
	cases := map[string]struct {
		next func(w *world, d *device) error
		want []string
	}{
		"nothing":        {want: []string{"new"}, next: func(*world, *device) error { return nil }},
		"another rename": {want: []string{"newer"}, next: func(w *world, d *device) error { return d.local.tree.rename(w, "new", "newer") }},
		"a rename back":  {want: []string{"old"}, next: func(w *world, d *device) error { return d.local.tree.rename(w, "new", "old") }},
		"an edit": {want: []string{"new"}, next: func(w *world, d *device) error {
			w.write(d, "new", "the second", true)
			return nil
		}},
		"a delete": {next: func(w *world, d *device) error {
			w.remove(d, "new")
			return nil
		}},
	}
	for when, cut := range cuts {
		for name, c := range cases {
			t.Run(when+", "+name, func(t *testing.T) {
				w, d := newWorldWithRename(t)
				_, err := w.sync(d, reconcileOnly, func(e *Config) { e.Remote = cut(e.Remote) })
				testkit.ErrorIs(t, err, state.ErrUnreachable)

				testkit.OK(t, c.next(w, d))
				_, err = w.sync(d, reconcileOnly, nil)
				testkit.OK(t, err)
				testkit.Equal(t, "the local files", d.local.tree.usersFiles(), c.want)
				testkit.Equal(t, "the remote's files", w.remote.tree.usersFiles(), c.want)
			})
		}
	}
}

func TestTheStoredListingShowsARenameThatWasTheLastThingARunCouldDo(t *testing.T) {
	w, d := newWorldWithRename(t)
	_, err := w.sync(d, reconcileOnly, func(e *Config) { e.Remote = &withOneMove{Remote: e.Remote} })
	testkit.ErrorIs(t, err, state.ErrUnreachable)

	testkit.Equal(t, "the old name is listed", d.store.listing.Has("old"), false)
	testkit.Equal(t, "the new name is listed", d.store.listing.Has("new"), true)
}

func TestAQueuedRenameThatStoppedAfterItsCopyMakesNoConflict(t *testing.T) {
	w := newWorld(0, 1)
	w.remote.hashes = true
	d := w.devices[0]
	testkit.OK(t, w.remote.set("old", "1", 0))
	d.store.queue = []state.Queued{{ID: 1, Path: "old", To: "new"}}
	_, err := w.sync(d, reconcileOnly, func(e *Config) { e.Remote = withHalfMoves{e.Remote} })
	testkit.ErrorIs(t, err, state.ErrUnreachable)

	_, err = w.sync(d, reconcileOnly, nil)
	testkit.OK(t, err)
	testkit.Equal(t, "the remote's files", w.remote.tree.usersFiles(), []string{"new"})
}

func TestAPrivateFileStaysPrivateWhenTheRunThatRenamesItIsCutShort(t *testing.T) {
	renames := map[string]state.Queued{
		"dir/new":    {ID: 1, Path: "dir/file", To: "dir/new"},
		"moved/file": {ID: 1, Path: "dir", To: "moved", IsFolder: true},
	}
	for newName, rename := range renames {
		t.Run(newName, func(t *testing.T) {
			w := newWorld(0, 1)
			w.remote.dirMoves = true
			d := w.devices[0]
			log := attributes.NewLog(memCopies{})
			reconcile := func(remote state.Remote) error {
				_, err := w.sync(d, reconcileOnly, func(e *Config) {
					e.Remote = remote
					e.Log = log
				})
				return err
			}
			testkit.OK(t, w.remote.set("dir/file", "1", 0))
			d.store.records["dir/file"] = state.Record{Path: "dir/file", Unsent: state.Attributes{Mode: 0o600}}
			testkit.OK(t, reconcile(w.remote))

			d.store.queue = []state.Queued{rename}
			testkit.ErrorIs(t, reconcile(withLostAnswers{w.remote}), state.ErrUnreachable)
			testkit.OK(t, reconcile(w.remote))

			// This log has only what the remote has, as another machine's would.
			log = attributes.NewLog(memCopies{})
			testkit.OK(t, reconcile(w.remote))
			table, err := log.Table()
			testkit.OK(t, err)
			testkit.Equal(t, "the logged mode", table.At(newName).Mode, fs.FileMode(0o600))
		})
	}
}

func TestAFileWhoseChecksumIsUnchangedIsNotStaleWhateverItsDate(t *testing.T) {
	w := newWorld(0, 1)
	w.remote.hashes = true
	d := w.devices[0]
	w.writeAndSend(t, d, "a", "1")

	// Some S3 servers give one time in a listing and another in a lookup.
	record := d.store.records["a"]
	record.Remote.ModTime += 1e9
	d.store.records["a"] = record

	entries, err := New(w.config(d)).Survey(t.Context())
	testkit.OK(t, err)
	testkit.Equal(t, "it is stale", entries[0].Stale, false)
	testkit.Equal(t, "the remote's version is unseen", entries[0].Unseen, false)
}
