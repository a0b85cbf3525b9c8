package record

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sys/windows"
)

const (
	// changeBufferSize is the most that a share allows.
	changeBufferSize = 64 << 10
	// changePause lets a save finish, so that its many writes come as one batch. Windows keeps the changes meanwhile.
	changePause = 250 * time.Millisecond
	// reopenPause is how soon a root that has come back is watched again. Until then the scans cover it.
	reopenPause = 15 * time.Second

	changeFilter = windows.FILE_NOTIFY_CHANGE_FILE_NAME | windows.FILE_NOTIFY_CHANGE_DIR_NAME |
		windows.FILE_NOTIFY_CHANGE_LAST_WRITE
)

// watchByKernel records until the context ends. Windows tells of no reads, so it scans as well.
func watchByKernel(ctx context.Context, options Options, own *ownAccesses, events *Batcher) error {
	if options.Method != Best && options.Method != Windows {
		return fmt.Errorf("the %s recorder needs Linux, so leave out --recorder: %w", options.Method, errors.ErrUnsupported)
	}

	changes := make(chan changeBatch)
	var readers, listening sync.WaitGroup
	for i := range options.Roots {
		listening.Add(1)
		readers.Go(func() { readRoot(ctx, &options.Roots[i], changes, sync.OnceFunc(listening.Done)) })
	}
	go func() {
		readers.Wait()
		close(changes)
	}()

	listening.Wait()
	newScanner(options, own, events).run(ctx, Windows, changes)
	return nil
}

// readRoot sends the changes under a root until the context ends. It calls begun once it is listening, or has failed to.
func readRoot(ctx context.Context, root *Root, changes chan<- changeBatch, begun func()) {
	for ctx.Err() == nil {
		// A root may well be away for a time, as a share is on a trip.
		_ = readChanges(ctx, root, changes, begun)
		begun()
		pause(ctx, reopenPause)
	}
}

func readChanges(ctx context.Context, root *Root, changes chan<- changeBatch, begun func()) error {
	name, err := windows.UTF16PtrFromString(root.Folder)
	if err != nil {
		return err
	}
	const shareAll = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	folder, err := windows.CreateFile(name, windows.FILE_LIST_DIRECTORY, shareAll, nil, windows.OPEN_EXISTING,
		windows.FILE_FLAG_BACKUP_SEMANTICS|windows.FILE_FLAG_OVERLAPPED, 0)
	if err != nil {
		return err
	}
	defer windows.Close(folder)
	answered, err := windows.CreateEvent(nil, 1, 0, nil)
	if err != nil {
		return err
	}
	defer windows.Close(answered)

	// Windows writes to both after the call has returned, so they must not move with the stack.
	request := &windows.Overlapped{HEvent: answered}
	buffer := make([]byte, changeBufferSize)
	var pinner runtime.Pinner
	pinner.Pin(request)
	pinner.Pin(&buffer[0])
	defer pinner.Unpin()

	for {
		// The last call collects what has happened since the one before.
		isLast := ctx.Err() != nil
		err := windows.ReadDirectoryChanges(folder, &buffer[0], changeBufferSize, true, changeFilter, nil, request, 0)
		if err != nil {
			return err
		}
		begun()

		length, err := awaitChanges(ctx, folder, request)
		if err != nil {
			return err
		}
		// After an overflow the length is zero. The next scan finds the writes, and the next sync the renames.
		changes <- parseChanges(root, buffer[:length])
		if isLast {
			return nil
		}
		pause(ctx, changePause)
	}
}

// awaitChanges returns the length of the answer to a request, which it cancels when the context ends.
func awaitChanges(ctx context.Context, folder windows.Handle, request *windows.Overlapped) (uint32, error) {
	// Cancelling fails only for a request that has been answered.
	stop := context.AfterFunc(ctx, func() { _ = windows.CancelIoEx(folder, request) })
	defer stop()

	var length uint32
	err := windows.GetOverlappedResult(folder, request, &length, true)
	if errors.Is(err, windows.ERROR_NOTIFY_ENUM_DIR) {
		return 0, nil
	}
	return length, err
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}
