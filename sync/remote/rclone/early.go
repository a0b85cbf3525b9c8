package rclone

import (
	"context"
	"io"
	"sync/atomic"

	"github.com/rclone/rclone/fs"

	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// ReadingEarly returns the context for a Stat that is followed by an Open of the same file. If the remote has seen the file
// before, it may then ask for the content while the look-up is under way, which saves a round trip. It uses that content
// only if the look-up finds the file unchanged, so the results are those of the two calls in turn.
//
// The caller must end the context, which closes content that was never opened.
func ReadingEarly(ctx context.Context) context.Context {
	return context.WithValue(ctx, earlyReadKey{}, &earlyReadSlot{})
}

type earlyReadKey struct{}

// earlyReadSlot carries a read from the first Stat that is made with a context to the next Open.
type earlyReadSlot struct {
	isUsed atomic.Bool
	read   atomic.Pointer[earlyRead]
}

// earlyRead is a request for the content of a file, made through an object that may be out of date.
type earlyRead struct {
	name   string
	object fs.Object
	cancel context.CancelFunc
	// content receives once. It is nil if the request failed.
	content chan io.ReadCloser
}

// beginEarlyRead starts a read, if the context asks for one and the server has room for it. It returns the context for
// the look-up, and a function to call once that is over.
func (r *reader) beginEarlyRead(ctx context.Context, name string) (context.Context, func()) {
	slot, isWanted := ctx.Value(earlyReadKey{}).(*earlyReadSlot)
	if !isWanted || slot.isUsed.Swap(true) {
		return ctx, func() {}
	}
	object := r.finder.objects.get(name)
	if object == nil || !r.mayReadEarly(object) {
		return ctx, func() {}
	}

	// The look-up takes its place first. Otherwise it could wait behind content that nobody reads until it is over.
	leaveGate, hasRoom := r.governor.EnterIfSpare()
	if !hasRoom {
		return ctx, func() {}
	}

	reading, cancel := context.WithCancel(ctx)
	read := &earlyRead{name: name, object: object, cancel: cancel, content: make(chan io.ReadCloser, 1)}
	slot.read.Store(read)
	r.finder.announceOpen(name)
	go func() {
		content, _ := r.openObject(reading, object) // Open asks again, and reports a failure that lasts.
		read.content <- content
	}()
	return governor.InsideGate(ctx), leaveGate
}

// mayReadEarly rules out a server on which a second request takes a second login, and a file that takes several
// requests, since those must all be of the version that was looked up.
func (s *server) mayReadEarly(object fs.Object) bool {
	return !s.profile.kind.hasSessions() && s.filesAreObjects() && object.Size() < minRangedSize
}

// takeEarlyRead returns the content that Open wants, if an early read has it. Otherwise it returns nil.
func (r *reader) takeEarlyRead(ctx context.Context, name string, current fs.Object, offset int64) io.ReadCloser {
	slot, isWanted := ctx.Value(earlyReadKey{}).(*earlyReadSlot)
	if !isWanted {
		return nil
	}
	read := slot.read.Swap(nil)
	if read == nil {
		return nil
	}

	// The comparison comes after the answer, from which a bucket's object learns the version that is being sent.
	content := <-read.content
	isSameFile := read.name == name && r.identify(ctx, name, read.object) == r.identify(ctx, name, current)
	if content == nil || offset != 0 || !isSameFile {
		read.cancel()
		return nil
	}
	return content
}

// objectIdentity tells one stored version of a file from another.
type objectIdentity struct {
	version state.Version
	// id is empty unless the service reads files by ID. An old one may go on serving a file that has been replaced.
	id string
}

func (s *server) identify(ctx context.Context, name string, object fs.Object) objectIdentity {
	identity := objectIdentity{version: s.describeObject(ctx, name, object).Version}
	if withID, ok := fs.UnWrapObject(object).(fs.IDer); ok {
		identity.id = withID.ID()
	}
	return identity
}
