package record

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"hoard/internal/access"
)

// readBufferSize lets one read take thousands of notifications.
const readBufferSize = 256 << 10

// notificationKind is what the kernel says has happened, in terms that fit both of its interfaces.
type notificationKind uint8

const (
	fileOpened  notificationKind = iota
	fileClosed                   // It was open only for reading.
	fileWritten                  // It was closed, and had been open for writing.
	folderCreated
	movedFrom
	movedTo
	folderGone // It is the watched folder itself that has gone.
	queueOverflowed
)

// watchKey is how a notifier names a watched folder. It means nothing to anyone else.
type watchKey string

// notification is one thing that the kernel said about a name in a watched folder.
type notification struct {
	kind     notificationKind
	folder   watchKey
	name     string
	isFolder bool
	cookie   uint32       // It is the same for the two halves of a rename.
	who      access.Event // It has the process, program and user, where the kernel names the process.
	time     time.Time
}

// notifier is inotify or fanotify. Each watches folders one by one, and not what is in their subfolders.
type notifier interface {
	method() Method
	// add starts to watch a folder. To add one that is watched already returns the same key.
	add(folder string) (watchKey, error)
	// queue returns the file from which notifications are read. Closing it ends every watch.
	queue() *os.File
	// parse decodes what one read of the queue gave, which is always whole notifications.
	parse(raw []byte, now time.Time) []notification
}

// watchByKernel records through fanotify or inotify until the context ends.
func watchByKernel(ctx context.Context, options Options, own *ownAccesses, events *Batcher) error {
	if options.Method == Windows {
		return errors.New("that recorder is for Windows, so leave out --recorder")
	}
	kernel, err := openNotifier(options.Method, options.Roots)
	if err != nil {
		return err
	}
	defer kernel.queue().Close()

	return newWatcher(options, kernel, own, events).run(ctx)
}

// openNotifier prefers fanotify, which names processes. Most users may not use it, so its failure is an
// error only if it was asked for.
func openNotifier(method Method, roots []Root) (notifier, error) {
	if method != Inotify {
		kernel, err := newFanotify(roots)
		if err == nil {
			return kernel, nil
		}
		if method == Fanotify {
			return nil, fmt.Errorf("fanotify cannot be used (%w); "+
				"it needs root and Linux 5.17, so leave out --recorder", err)
		}
	}

	kernel, err := newInotify()
	if err != nil {
		return nil, fmt.Errorf("inotify cannot start (%w); "+
			"raise the limit with `sudo sysctl fs.inotify.max_user_instances=1024`, or use --recorder scan", err)
	}
	return kernel, nil
}

// readNotifications empties the kernel's queue without pause, so that it does not overflow while the
// watcher walks folders. It closes batches when the context has ended or the queue has failed.
func readNotifications(ctx context.Context, kernel notifier, batches chan<- []notification) {
	defer close(batches)

	// A deadline, unlike a close, leaves time to read what is queued already. Setting it fails only if the
	// queue is closed, which ends the reading too.
	stop := context.AfterFunc(ctx, func() {
		_ = kernel.queue().SetReadDeadline(time.Now().Add(batchDelay))
	})
	defer stop()

	buffer := make([]byte, readBufferSize)
	for {
		length, err := kernel.queue().Read(buffer)
		if err != nil {
			// The watcher reports an end that it did not ask for.
			return
		}

		batch := kernel.parse(buffer[:length], time.Now())
		if len(batch) > 0 {
			batches <- batch
		}
	}
}
