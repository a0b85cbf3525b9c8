package remote

import (
	"context"
	"errors"
	"math/rand/v2"
	"regexp"
	"sync"
	"time"

	"github.com/rclone/rclone/fs"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// A WebDAV server may lock a folder's name while it answers a request to make it, even if the folder
// exists. rclone makes that request before every write, so workers that write to one folder collide.
const (
	// maxLockedTries and firstLockedPause are judgements. The pause doubles, to about five seconds in all.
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

// repeatingOn returns a request that makes send again for as long as its error matches locked. The link
// does not see those errors, and so does not slow down for a server that is not overloaded.
func repeatingOn[T any](locked *regexp.Regexp, send request[T]) request[T] {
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
func (b *backend) writeBelowParent(ctx context.Context, name string, send request[fs.Object]) (fs.Object, error) {
	if err := b.makeParent(ctx, name); err != nil {
		return nil, err
	}

	// Backends repeat these requests themselves, except that those with sessions give up when refused a connection.
	how := manner{beforeRepeat: func(_ context.Context, failed error) error {
		if failureOf(failed) != connectionRefused || afterWriteText.MatchString(failed.Error()) {
			return failed
		}
		return nil
	}}
	return ask(ctx, b.link, how, repeatingOn(parentLockedText, send))
}

// madeFolder lets one worker make a folder while the others wait for it.
type madeFolder struct {
	mu   sync.Mutex
	made bool
}

// makeParent makes the folders above name on WebDAV, from the top down and each once in a run. Other
// backends make them safely themselves. So does WebDAV, if one is removed later.
func (b *backend) makeParent(ctx context.Context, name string) error {
	parent := tree.Parent(name)
	if parent == "" || b.profile.kind != kindWebDAV {
		return nil
	}

	entry, _ := b.madeFolders.LoadOrStore(parent, &madeFolder{})
	folder := entry.(*madeFolder)
	folder.mu.Lock()
	defer folder.mu.Unlock()
	if folder.made {
		return nil
	}

	if err := b.makeParent(ctx, parent); err != nil {
		return err
	}
	err := b.mkdir(ctx, parent)
	folder.made = err == nil
	return err
}

func (b *backend) mkdir(ctx context.Context, name string) error {
	_, err := ask(ctx, b.link, patient, repeatingOn(lockedText, func(ctx context.Context) (struct{}, error) {
		return struct{}{}, b.fs.Mkdir(ctx, b.names.encode(name))
	}))
	return err
}

// MakeFolder puts a placeholder in the folder if the remote cannot hold it empty.
func (b *backend) MakeFolder(ctx context.Context, name string) error {
	if b.features.CanHaveEmptyDirectories || name == "" {
		return b.mkdir(ctx, name)
	}

	placeholder := tree.Join(name, tree.Placeholder)
	if _, err := b.Stat(ctx, placeholder); !errors.Is(err, state.ErrAbsent) {
		return err
	}
	_, err := b.Put(ctx, placeholder, uploadOf(nil))
	return err
}

func isPlaceholder(name string) bool {
	return tree.Base(name) == tree.Placeholder
}

// RemoveFolder looks first, because some servers remove a folder with all that is in it.
func (b *backend) RemoveFolder(ctx context.Context, name string) error {
	entries, err := b.listFolder(ctx, name)
	if isNotFound(err) {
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
		err := b.Remove(ctx, tree.Join(name, tree.Placeholder))
		if err != nil && !errors.Is(err, state.ErrAbsent) {
			return err
		}
	}

	err = b.link.do(ctx, patient, func(ctx context.Context) error {
		return b.fs.Rmdir(ctx, b.names.encode(name))
	})
	switch {
	case errors.Is(err, fs.ErrorDirectoryNotEmpty):
		return state.ErrNotEmpty
	case isNotFound(err):
		return nil // It went with its placeholder.
	default:
		return err
	}
}
