// Package remote gives every kind of remote the one interface that the sync engine needs.
//
// There are two implementations. A remote that is a plain path is a folder, which goes straight to
// the disk through package local. Any other is a backend, which runs rclone as a library in this
// process. The rest of hoard reaches rclone through this package. The types annexed, linked and limited each wrap
// either implementation and add one thing.
//
// Both tell the loss of the whole remote from the failure of one file. The first is
// state.ErrUnreachable, and must never be mistaken for a file's absence. docs/remotes.md lists the
// habits of rclone that this package works around.
package remote

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/rclone/rclone/backend/local"
	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/config"
	"github.com/rclone/rclone/fs/config/configmap"
	"github.com/rclone/rclone/fs/fspath"

	"hoard/sync/state"
)

// Remote is an open remote. It adds what the use cases need to what the sync engine does.
type Remote interface {
	state.Remote

	// Ping returns state.ErrUnreachable unless the remote answers within its time-outs.
	Ping(ctx context.Context) error
	// Exists returns state.ErrUnreachable if the top folder is missing.
	Exists(ctx context.Context) error
	// NotifyChanges has the service report what changes there until the context ends, and returns false if it cannot.
	// Any goroutine may call changed.
	NotifyChanges(ctx context.Context, changed func(name string)) bool
	// Describe makes no request. It returns what was learned when the remote was opened.
	Describe() Description
	// BeginRun is for a connection that outlives a run. It forgets what was learned of the remote's files and folders,
	// which others may have changed since, and starts a new batch in the trash. Downloads may be going on meanwhile.
	BeginRun()
	// EmptyAnnexes carries what has been trashed in annexes to the top's trash, if the top can be written. It then removes
	// those annexes, so that nothing of hoard's stays among the user's files.
	EmptyAnnexes(ctx context.Context) error
	// Close releases the remote's connections and handles.
	Close()

	// below returns the remote whose top is one of this one's folders. The caller closes it first.
	below(folder string) (Remote, error)
}

var (
	_ Remote = (*folder)(nil)
	_ Remote = (*backend)(nil)
	_ Remote = (*limited)(nil)
	_ Remote = (*annexed)(nil)
	_ Remote = (*linked)(nil)
)

// The pauses between tries to open a remote that pushes back. They are judgements, and come to 15 seconds.
const (
	firstOpeningPause = time.Second
	lastOpeningPause  = 8 * time.Second
)

// Description is what a remote is like.
type Description struct {
	Workers   int           // how many transfers at once suit it
	Latency   time.Duration // how long one small request takes
	LocalPath string        // where it lives, if that is on this machine
	Checksums bool          // its listing has them
	CanMove   bool          // it can move a file without sending it through this machine
}

// Options adjusts how a remote is opened.
type Options struct {
	ConfigFile  string            // rclone's config; empty for its default
	Interactive bool              // a person is there to unlock the config
	Create      bool              // make the remote's top folder if it is missing
	BeforeOpen  func(name string) // called with each file that is about to be read or written

	Timeouts      Timeouts
	Transfers     int  // the most requests at once; zero for what suits the server
	OneConnection bool // never download one file over several connections

	// Annexes, if set, lets a file server have further places for staging and trash.
	Annexes AnnexStore
}

// IsPath reports whether a remote is written as a plain path.
func IsPath(spec string) bool {
	parsed, err := fspath.Parse(spec)
	return err == nil && parsed.Name == ""
}

// Redact hides the options of a connection string, which may hold a password.
func Redact(spec string) string {
	parsed, err := fspath.Parse(spec)
	if err != nil || len(parsed.Config) == 0 {
		return spec
	}
	return parsed.Name + ",...:" + parsed.Path
}

// Open reaches a remote, or returns state.ErrUnreachable once a time-out has passed. The spec is a path, or
// anything else that rclone takes for a remote.
func Open(ctx context.Context, spec string, options Options) (Remote, error) {
	opened, err := open(ctx, spec, options)
	if err != nil {
		return nil, err
	}

	_, isFolder := opened.(*folder)
	if options.Annexes != nil && (isFolder || opened.(*backend).profile.kind.isFileServer()) {
		opened = withAnnexes(opened, options.Annexes)
	}
	return withLinks(opened, isFolder), nil
}

func open(ctx context.Context, spec string, options Options) (Remote, error) {
	if IsPath(spec) {
		// Even a path needs a time limit, as it may be on a network mount that has hung.
		options.Timeouts = options.Timeouts.completed(storageConfig{options: configmap.Simple{}})
		return awaitAnswer(ctx, options.Timeouts.Answer, func(context.Context) (Remote, error) {
			return openFolder(spec, options)
		})
	}

	if err := loadConfig(options); err != nil {
		return nil, err
	}
	opened, err := openWithRclone(ctx, spec, options)

	switch {
	case errors.Is(err, fs.ErrorNotFoundInConfigFile):
		return nil, fmt.Errorf(
			"rclone's config (%s) has no such remote; `hoard remote` sets one up", config.GetConfigPath())
	case errors.Is(err, fs.ErrorIsFile):
		// rclone's S3 backend also says this if it may neither look the name up nor list it.
		return nil, errors.New("the remote is a file, or a bucket that refuses your keys; name a folder, or check the keys")
	case looksOffline(err):
		return nil, unreachable(err)
	default:
		return opened, err
	}
}

func openWithRclone(ctx context.Context, spec string, options Options) (Remote, error) {
	storage := storageOf(spec)
	if storage.asksForPassword() && !options.Interactive {
		return nil, errNoTerminal
	}
	options.Timeouts = options.Timeouts.completed(storage)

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

	// A named remote may turn out to be a plain folder, as an alias does.
	if _, ok := rcloneFs.(*local.Fs); ok {
		openBackends.release(nil)
		return openFolder(localRoot(rcloneFs), options)
	}
	wrapped, err := wrap(ctx, rcloneFs, options)
	if err != nil {
		openBackends.release(rcloneFs.Features().Shutdown)
	}
	return wrapped, err
}

// newBackend makes rclone's backend, which may take a request or a login. Such a request is made before the link can
// see its answer, so a server that pushes back is given long pauses.
func newBackend(ctx context.Context, spec string, limit time.Duration) (fs.Fs, error) {
	for pause := firstOpeningPause; ; pause *= 2 {
		rcloneFs, err := awaitAnswer(ctx, limit, func(ctx context.Context) (fs.Fs, error) {
			// A backend may keep this context to refresh its tokens, so it must outlive the opening.
			return fs.NewFs(context.WithoutCancel(ctx), spec)
		})
		if failureOf(err) != throttled || pause > lastOpeningPause {
			return rcloneFs, err
		}
		if err := sleep(ctx, max(pause, min(askedPause(err), longestWait))); err != nil {
			return nil, err
		}
	}
}

// withoutLongPathPrefix undoes how rclone spells every path on Windows, so that it can be compared with others.
var withoutLongPathPrefix = strings.NewReplacer("//?/UNC/", "//", "//?/", "")

// localRoot returns the folder that rclone's local backend serves.
func localRoot(rcloneFs fs.Fs) string {
	// This fails only for a relative path with no working directory, and then opening it fails too.
	root, _ := filepath.Abs(filepath.FromSlash(withoutLongPathPrefix.Replace(rcloneFs.Root())))
	return root
}
