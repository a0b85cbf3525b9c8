package rclone

import (
	"context"
	"errors"
	"math/rand/v2"
	"regexp"
	"sync"
	"time"

	"github.com/rclone/rclone/fs"

	"hoard/internal/tree"
	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// A WebDAV server may lock a folder's name while it answers a request to make it, even if the folder
// exists. rclone makes that request before every write, so workers that write to one folder collide.
const (
	// The pause doubles, to about five seconds in all.
	maxLockedTries   = 10
	firstLockedPause = 10 * time.Millisecond
)

var (
	lockedText = regexp.MustCompile(`\b423 Locked`)
	// parentLockedText is a write that failed before it sent or changed anything, and so can be repeated.
	parentLockedText = regexp.MustCompile(`(?s)mkParentDir .*\b423 Locked`)
	// afterWriteText is the failure of the lookup that follows a write which was made. On SMB it has no words of its own.
	afterWriteText = regexp.MustCompile(`NewObject failed|^couldn't connect SMB`)
)

// repeatingOn returns a request that makes send again for as long as its error matches locked. The governor
// does not see those errors, and so does not slow down for a server that is not overloaded.
func repeatingOn[T any](locked *regexp.Regexp, send governor.Request[T]) governor.Request[T] {
	return func(ctx context.Context) (T, error) {
		pause := firstLockedPause
		for try := 1; ; try++ {
			result, err := send(ctx)
			if err == nil || try == maxLockedTries || !locked.MatchString(err.Error()) {
				return result, err
			}

			// The pause is random, so that the same workers do not meet again.
			select {
			case <-time.After(rand.N(pause)):
				pause *= 2
			case <-ctx.Done():
				return result, err
			}
		}
	}
}

// writeBelowParent makes a request that moves or copies something to name.
func (w *writer) writeBelowParent(ctx context.Context, name string, send governor.Request[fs.Object]) (fs.Object, error) {
	if err := w.makeParent(ctx, name); err != nil {
		return nil, err
	}

	// Backends repeat these requests themselves, except that those with sessions give up when refused a connection.
	how := governor.Policy{BeforeRepeat: func(_ context.Context, failed error) error {
		if governor.FailureOf(failed) != governor.ConnectionRefused || afterWriteText.MatchString(failed.Error()) {
			return failed
		}
		return nil
	}}
	return governor.Ask(ctx, w.governor, how, repeatingOn(parentLockedText, send))
}

// madeFolder lets one worker make a folder while the others wait for it.
type madeFolder struct {
	mu   sync.Mutex
	made bool
}

// makeParent makes the folders above name on WebDAV, from the top down and each once in a run. Other
// backends make them safely themselves. So does WebDAV, if one is removed later.
func (w *writer) makeParent(ctx context.Context, name string) error {
	parent := tree.Parent(name)
	if parent == "" || w.profile.kind != kindWebDAV {
		return nil
	}

	entry, _ := w.madeFolders.LoadOrStore(parent, &madeFolder{})
	folder := entry.(*madeFolder)
	folder.mu.Lock()
	defer folder.mu.Unlock()
	if folder.made {
		return nil
	}

	if err := w.makeParent(ctx, parent); err != nil {
		return err
	}
	err := w.mkdir(ctx, parent)
	folder.made = err == nil
	return err
}

func (w *writer) mkdir(ctx context.Context, name string) error {
	_, err := governor.Ask(ctx, w.governor, governor.Lengthy, repeatingOn(lockedText, func(ctx context.Context) (struct{}, error) {
		return struct{}{}, w.fs.Mkdir(ctx, w.finder.names.encode(name))
	}))
	return err
}

// MakeFolder puts a placeholder in the folder if the remote cannot hold it empty.
func (w *writer) MakeFolder(ctx context.Context, name string) error {
	if w.features.CanHaveEmptyDirectories || name == "" {
		return w.mkdir(ctx, name)
	}

	placeholder := tree.Join(name, tree.Placeholder)
	if _, err := w.reader.Stat(ctx, placeholder); !errors.Is(err, state.ErrAbsent) {
		return err
	}
	_, err := w.Put(ctx, placeholder, state.UploadOf(nil, time.Now()))
	return err
}

func isPlaceholder(name string) bool {
	return tree.Base(name) == tree.Placeholder
}

// RemoveFolder looks first, because some servers remove a folder with all that is in it.
func (w *writer) RemoveFolder(ctx context.Context, name string) error {
	entries, err := w.finder.listFolder(ctx, name)
	if governor.IsNotFound(err) {
		return nil
	}
	if err != nil {
		return err
	}

	for _, entry := range entries {
		if _, isFile := entry.(fs.Object); !isFile || !isPlaceholder(entry.Remote()) {
			return state.ErrNotEmpty
		}
	}
	if len(entries) > 0 {
		err := w.Remove(ctx, tree.Join(name, tree.Placeholder))
		if err != nil && !errors.Is(err, state.ErrAbsent) {
			return err
		}
	}

	err = w.governor.Do(ctx, governor.Lengthy, func(ctx context.Context) error {
		return w.fs.Rmdir(ctx, w.finder.names.encode(name))
	})
	switch {
	case errors.Is(err, fs.ErrorDirectoryNotEmpty):
		return state.ErrNotEmpty
	case governor.IsNotFound(err):
		return nil // It went with its placeholder.
	default:
		return err
	}
}
