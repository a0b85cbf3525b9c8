package remote

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rclone/rclone/backend/local"
	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/hash"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// shutdownTimeout is how long Close waits for a backend to end its sessions. It is short, by
// judgement, since nothing depends on the answer and the user is waiting.
const shutdownTimeout = time.Second

// backend is any rclone remote. It uses the backend's own methods and none of rclone's operations,
// which delete and overwrite on their own judgement.
//
// Its methods take plain paths, and encode each one as they hand it to rclone.
type backend struct {
	fs       fs.Fs
	features *fs.Features
	profile  profile
	link     *link

	workers      int
	checksumCost checksumCost
	hashType     hash.Type     // of the checksums in versions; hash.None if they are computed
	latency      time.Duration // of the first request
	localRoot    string        // the folder beneath a wrapper such as crypt, if it is on this machine
	beforeOpen   func(name string)

	readsInRanges   bool
	isReadingRanges atomic.Bool

	// root is empty, except in a backend that stands for a folder of another. That one then owns the connections.
	root    string
	names   nameCodec
	objects objectCache
	trash   trashNamer
	closing sync.Once

	// These hold what has been learned of the server since it was opened.
	madeFolders       sync.Map // from a path to its *madeFolder
	versioned         lazyAnswer
	honoursConditions lazyAnswer
	takesPatterns     lazyAnswer
	hidesDotFiles     lazyAnswer
	rejectsConditions atomic.Bool
	refusesCopies     atomic.Bool
}

// wrap makes a Remote of an rclone backend, once it has answered. The options' time-outs must be complete.
func wrap(ctx context.Context, rcloneFs fs.Fs, options Options) (Remote, error) {
	b := &backend{
		fs:           rcloneFs,
		features:     rcloneFs.Features(),
		profile:      profileOf(rcloneFs),
		checksumCost: checksumCostOf(rcloneFs),
		beforeOpen:   options.BeforeOpen,
		names:        newNameCodec(),
		objects:      newObjectCache(),
	}
	b.link = newLink(b.ping, options.Timeouts.Answer)
	if b.checksumCost != computed {
		b.hashType = rcloneFs.Hashes().GetOne()
	}

	storage := fs.UnWrapFs(rcloneFs)
	if inner, ok := storage.(*local.Fs); ok {
		b.localRoot = localRoot(inner)
	}
	if err := installTransport(storage); err != nil {
		return nil, err
	}
	b.readsInRanges = !options.OneConnection && !b.features.NoMultiThreading && b.localRoot == ""

	b.BeginRun() // What lies beneath a wrapper may have served an earlier connection.
	if err := b.greet(ctx); err != nil {
		return nil, err
	}
	b.workers = cmp.Or(options.Transfers, workersFor(b.profile.kind, b.latency))
	b.link.gate.setCeiling(b.workers)

	if options.Create {
		if err := b.mkdir(ctx, ""); err != nil {
			return nil, err
		}
	}
	return b, nil
}

// greet makes one request, which shows that the server answers, times it, and finds the marker, which is read next.
func (b *backend) greet(ctx context.Context) error {
	began := time.Now()
	_, err := awaitAnswer(b.link.attach(ctx), b.link.answerTimeout, func(ctx context.Context) (fs.Object, error) {
		return b.lookUp(ctx, markerName)
	})

	wasHeldBack := b.link.pacer.pausedUntil().After(began)
	if failureOf(err) == throttled || wasHeldBack && errors.Is(err, errNoAnswer) {
		_, err = b.freshObject(ctx, markerName)
	}
	b.latency = time.Since(began)

	if errors.Is(err, state.ErrAbsent) {
		return nil
	}
	return err
}

func (b *backend) below(folder string) (Remote, error) {
	inner := &backend{
		fs:           b.fs,
		features:     b.features,
		profile:      b.profile,
		link:         b.link,
		workers:      b.workers,
		checksumCost: b.checksumCost,
		hashType:     b.hashType,
		localRoot:    b.localRoot,
		root:         tree.Join(b.root, folder),
		names:        b.names.below(folder),
		objects:      b.objects.below(folder),
	}
	inner.beforeOpen = func(name string) { b.announceOpen(tree.Join(folder, name)) }
	return inner, nil
}

// ping asks for the marker. Any answer shows that the server is there, even a refusal.
func (b *backend) ping(ctx context.Context, limit time.Duration) error {
	_, err := awaitAnswer(ctx, limit, func(ctx context.Context) (fs.Object, error) {
		return b.fs.NewObject(ctx, markerName)
	})
	if looksOffline(err) {
		return unreachable(err)
	}
	return nil
}

func (b *backend) Ping(ctx context.Context) error {
	return b.link.checkReachable(ctx)
}

func (b *backend) Close() {
	if b.root == "" {
		b.closing.Do(func() { openBackends.release(b.features.Shutdown) })
	}
}

func (b *backend) BeginRun() {
	// Drive and its like know a folder by an ID, and keep that although another machine has renamed the folder.
	if b.features.DirCacheFlush != nil {
		b.features.DirCacheFlush()
	}
	b.objects.forgetAll()
	b.madeFolders.Clear()
	b.trash.endBatch()
}

func (*backend) EmptyAnnexes(context.Context) error { return nil }

// hidesPartialUploads reports whether uploads would show while in progress, and can be hidden until whole.
func (b *backend) hidesPartialUploads() bool {
	return b.features.PartialUploads && b.features.Move != nil
}

// listsUploadTimes reports whether a file's time is when it was uploaded, as in a bucket. The time
// that its author gave it would cost a request of its own.
func (b *backend) listsUploadTimes() bool {
	return b.features.SlowModTime
}

func (b *backend) Traits() state.Traits {
	return state.Traits{
		FoldsCase:        b.features.CaseInsensitive,
		KeepsDates:       b.holdsDates() && !b.listsUploadTimes(),
		ListsUploadTimes: b.holdsDates() && b.listsUploadTimes(),
		EmptyFolders:     b.features.CanHaveEmptyDirectories,
		// A bucket shows an object only once it is whole. No other backend is trusted to, and even
		// WebDAV, which stages most uploads, takes a small new file under its real name.
		TearsUploads: !b.hidesPartialUploads() && !b.features.BucketBased,
	}
}

func (b *backend) Describe() Description {
	return Description{
		Workers:   b.workers,
		Latency:   b.latency,
		LocalPath: b.localRoot,
		Checksums: b.checksumCost == listed && b.hashType != hash.None,
		CanMove:   b.features.Move != nil || b.features.Copy != nil,
	}
}

// announceOpen tells Options.BeforeOpen that a file's content is about to be read or written.
func (b *backend) announceOpen(name string) {
	if b.beforeOpen != nil {
		b.beforeOpen(name)
	}
}
