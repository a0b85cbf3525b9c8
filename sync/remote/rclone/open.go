package rclone

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/rclone/rclone/backend/local"
	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/cache"
	"github.com/rclone/rclone/fs/config"

	"hoard/sync/remote/driver"
	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// shutdownTimeout is how long Close waits for a backend to end its sessions. It is short,
// since nothing depends on the answer and the user is waiting.
const shutdownTimeout = time.Second

// wrap makes a Remote of an rclone backend, once it has answered. The options' time-outs must be complete.
func wrap(ctx context.Context, rcloneFs fs.Fs, options driver.Options) (*backend, error) {
	s, err := newServer(rcloneFs, options.Timeouts.Answer)
	if err != nil {
		return nil, err
	}
	b := assemble(&finder{server: s, names: newNameCodec(), objects: newObjectCache(), beforeOpen: options.BeforeOpen})
	b.release = sync.OnceFunc(func() { openBackends.release(s.features.Shutdown) })
	b.readsInRanges = !options.OneConnection && !s.features.NoMultiThreading && s.localRoot == ""
	b.BeginRun() // What lies beneath a wrapper may have served an earlier connection.

	began := time.Now()
	if err := b.greet(ctx, began); err != nil {
		return nil, err
	}
	s.latency = time.Since(began)
	s.workers = cmp.Or(options.Transfers, workersFor(s.profile.kind, s.latency))
	s.governor.SetWorkers(s.workers)

	if options.Create {
		if err := b.mkdir(ctx, ""); err != nil {
			return nil, err
		}
	}
	return b, nil
}

// greet makes one request, which shows that the server answers, and finds the marker, which is read next.
func (f *finder) greet(ctx context.Context, began time.Time) error {
	_, err := governor.AwaitAnswer(f.governor.Attach(ctx), f.governor.AnswerTimeout, func(ctx context.Context) (fs.Object, error) {
		return f.lookUp(ctx, driver.MarkerName)
	})
	if f.governor.WasPushedBack(began, err) {
		_, err = f.freshObject(ctx, driver.MarkerName)
	}
	if errors.Is(err, state.ErrAbsent) {
		return nil
	}
	return err
}

// openBackends counts the rclone backends that this process has open.
var openBackends backendCount

// backendCount decides when a backend may be shut down. One such as crypt or alias takes the backend beneath it from
// rclone's cache, which gives the same one to every connection. Shutting down is passed on to that one, and on Dropbox it
// ends all uploads for good.
type backendCount struct {
	mu   sync.Mutex
	open int
}

func (c *backendCount) add() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.open++
}

// release shuts a backend down unless another may share a part of it. The last one empties the cache, which shuts down
// what is in it, so that the next connection starts afresh. shutdown may be nil.
func (c *backendCount) release(shutdown func(context.Context) error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.open--
	isShared := cache.Entries() > 0
	if isShared && c.open > 0 {
		return
	}
	// Every write has been answered by now, so a failure here loses nothing.
	_ = governor.AwaitDone(context.Background(), shutdownTimeout, func(ctx context.Context) error {
		if isShared {
			cache.Clear()
		}
		if shutdown == nil {
			return nil
		}
		return shutdown(ctx)
	})
}

// FolderOpener opens a folder on this machine as a remote.
type FolderOpener func(path string, options driver.Options) (driver.Remote, error)

// Open reaches one of rclone's remotes. A named one may turn out to be a plain folder, as an alias does, and is then
// left to asFolder.
func Open(ctx context.Context, spec string, options driver.Options, asFolder FolderOpener) (driver.Remote, error) {
	if err := loadConfig(options); err != nil {
		return nil, err
	}

	opened, err := connect(ctx, spec, options, asFolder)
	switch {
	case errors.Is(err, fs.ErrorNotFoundInConfigFile):
		return nil, fmt.Errorf(
			"rclone's config (%s) has no such remote; `hoard remote` sets one up", config.GetConfigPath())
	case errors.Is(err, fs.ErrorIsFile):
		// rclone's S3 backend also says this if it may neither look the name up nor list it.
		return nil, errors.New("the remote is a file, or a bucket that refuses your keys; name a folder, or check the keys")
	case governor.LooksOffline(err):
		return nil, governor.Unreachable(err)
	default:
		return opened, err
	}
}

func connect(ctx context.Context, spec string, options driver.Options, asFolder FolderOpener) (driver.Remote, error) {
	storage := storageOf(spec)
	if storage.asksForPassword() && !options.Interactive {
		return nil, errNoTerminal
	}
	options.Timeouts = completeTimeouts(options.Timeouts, storage)

	limit := options.Timeouts.Answer
	if options.Interactive && storage.mayPrompt() {
		// The time that a person takes is not the server's silence.
		limit = noTimeout
	}
	openBackends.add()
	rcloneFs, err := newBackend(withRcloneSettings(ctx, storage, options), spec, limit)
	if err != nil {
		openBackends.release(nil)
		return nil, err
	}

	if _, ok := rcloneFs.(*local.Fs); ok {
		openBackends.release(nil)
		return asFolder(localRoot(rcloneFs), options)
	}
	wrapped, err := wrap(ctx, rcloneFs, options)
	if err != nil {
		openBackends.release(rcloneFs.Features().Shutdown)
		return nil, err
	}
	return wrapped, nil
}

// newBackend makes rclone's backend, which may take a request or a login.
func newBackend(ctx context.Context, spec string, limit time.Duration) (fs.Fs, error) {
	return governor.AwaitOpening(ctx, limit, func(ctx context.Context) (fs.Fs, error) {
		// A backend may keep this context to refresh its tokens, so it must outlive the opening.
		return fs.NewFs(context.WithoutCancel(ctx), spec)
	})
}

// withoutLongPathPrefix undoes how rclone spells every path on Windows, so that it can be compared with others.
var withoutLongPathPrefix = strings.NewReplacer("//?/UNC/", "//", "//?/", "")

// localRoot returns the folder that rclone's local backend serves.
func localRoot(rcloneFs fs.Fs) string {
	// This fails only for a relative path with no working directory, and then opening it fails too.
	root, _ := filepath.Abs(filepath.FromSlash(withoutLongPathPrefix.Replace(rcloneFs.Root())))
	return root
}
