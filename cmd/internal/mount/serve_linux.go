package mount

import (
	"context"
	"errors"
	"fmt"
	"log"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"hoard/cmd/internal/mount/background"
	"hoard/sync/state"
)

const (
	// fileSystemName is the source and the type of hoard's mounts in the mount table.
	fileSystemName = "hoard"

	// kernelCacheLife is how long the kernel may trust a name or its attributes without asking. It is
	// short because other processes change the hoard folder, and the kernel is not told.
	kernelCacheLife = time.Second

	// maxRequestSize is half of what the kernel allows. The answer to a read is spliced through a pipe, which holds 1 MiB
	// unless it is tuned, and must have room for a header too.
	maxRequestSize = 512 << 10

	// maxBackgroundRequests bounds reads ahead, any of which may be waiting for a download.
	maxBackgroundRequests = 64
)

// serve mounts the file system at point, and answers the kernel's requests in the background.
func serve(point string, m *mount) (*fuse.Server, error) {
	options := &fs.Options{
		AttrTimeout:  new(kernelCacheLife),
		EntryTimeout: new(kernelCacheLife),
		// Otherwise a file without any permission would be shown with default ones.
		NullPermissions: true,
		MountOptions: fuse.MountOptions{
			FsName: fileSystemName,
			Name:   fileSystemName,
			// Root mounts directly. For anyone else this falls back on fusermount3.
			DirectMount:   true,
			DisableXAttrs: true,
			EnableLocks:   true,
			MaxWrite:      maxRequestSize,
			MaxBackground: maxBackgroundRequests,
			Logger:        log.New(libraryLog{warnings: m.warnings}, "", 0),
			// This is reported each time, where the log's other messages are thinned out.
			PanicHandler: func(cause any) fuse.Status {
				m.warnings.Always(fmt.Sprintf("a request failed through a fault in hoard: %v\n%s", cause, debug.Stack()))
				return fuse.EIO
			},
			// The kernel checks permissions, by the modes that it is shown.
			Options: []string{"default_permissions"},
			// Otherwise O_TRUNC would come as a separate call, after the open had fetched the file.
			ExtraCapabilities: fuse.CAP_ATOMIC_O_TRUNC,
		},
	}
	server, err := fuse.NewServer(unlockingOnClose{fs.NewNodeFS(&node{mount: m}, options)}, point, &options.MountOptions)
	if err != nil {
		return nil, err
	}
	go server.Serve()
	return server, server.WaitMount()
}

// libraryLog turns the messages of go-fuse into warnings.
type libraryLog struct {
	warnings *background.Warnings
}

func (l libraryLog) Write(message []byte) (int, error) {
	l.warnings.AboutFUSE(strings.TrimSpace(string(message)))
	return len(message), nil
}

// errno turns an error into the number that the calling program is given.
func errno(err error) syscall.Errno {
	if err == nil {
		return 0
	}

	// This comes first because it may wrap a socket's error, which would make no sense from a file.
	if errors.Is(err, state.ErrUnreachable) {
		return syscall.ENETUNREACH
	}
	if number, ok := errors.AsType[syscall.Errno](err); ok {
		return number
	}

	switch {
	case errors.Is(err, state.ErrNoSpace):
		return syscall.ENOSPC
	case errors.Is(err, context.Canceled):
		return syscall.EINTR
	}
	return syscall.EIO
}
