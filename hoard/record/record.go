// Package record watches folders and reports the opens, writes and renames in them. That is the history
// from which hoard learns what to keep.
//
// Watch uses the best method that the system allows. On Linux the kernel tells of each access, through
// fanotify or inotify. Elsewhere the folders are scanned for changes to their files' times, and the system's own list of
// recent files is read. Windows also tells of each write and rename.
//
// hoard's own reads must not count as use, or whatever it synced would look wanted. So each hoard process
// notes a file in a Ledger just before opening it, and the watcher ignores one open for each note.
//
// The mount is a recorder too. It sees accesses for itself, and uses only Announce and Batcher.
package record

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"hoard/internal/access"
)

// Method is a way of seeing accesses.
type Method uint8

// The methods.
const (
	// Best is the first of Fanotify, Inotify, Windows and Scan that can be used.
	Best Method = iota
	// Fanotify sees each access with its process and program. It needs CAP_SYS_ADMIN.
	Fanotify
	// Inotify sees each access, but not who made it.
	Inotify
	// Scan compares access and modification times now and then.
	Scan
	// Windows is Scan, with each write and rename told at once by ReadDirectoryChangesW.
	Windows
	// Mount is the mount's own recording. Watch cannot use it.
	Mount
)

var methodNames = []string{
	Best:     "auto",
	Fanotify: "fanotify",
	Inotify:  "inotify",
	Scan:     "scan",
	Windows:  "windows",
	Mount:    "mount",
}

func (m Method) String() string {
	return methodNames[m]
}

// UnmarshalText reads the name of a method that Watch can use.
func (m *Method) UnmarshalText(name []byte) error {
	usable := methodNames[:Mount]
	index := slices.Index(usable, string(name))
	if index < 0 {
		*m = Best
		return fmt.Errorf("%q is not a recorder; use %s", name, strings.Join(usable, ", "))
	}
	*m = Method(index)
	return nil
}

// Root is a folder to watch: the hoard folder, or the user's own mount of a part of the remote.
type Root struct {
	// Folder is where it is on this machine.
	Folder string
	// To is the folder of the hoard that it shows, or "" for the whole.
	To string
	// Side says whether it holds the local files or the remote's.
	Side Side
}

// Options says what to watch, and who hears of it. All of its functions are required, but for Finish.
type Options struct {
	Roots    []Root
	Method   Method
	StateDir string
	// Ignore reports whether a path of the hoard is never synced, and so not worth recording.
	Ignore func(path string, isFolder bool) bool
	// Interval is the pause between scans. With zero, the pause goes by how long a scan takes.
	Interval time.Duration
	// Unattended says that a scheduler started the watcher, so that StopUnattended ends it.
	Unattended bool

	// Save stores events. If it fails, they are offered again with the next ones.
	Save func([]access.Event) error
	// Warn hears of trouble that does not stop the recorder. Any goroutine may call it.
	Warn func(message string)
	// Ready is called once, when every watch is in place.
	Ready func(method Method, folders int)
	// Finish is called after the last Save, while the watcher still counts as running.
	Finish func() error
}

// Watch records until the context ends or Stop is called. Only one can run for a hoard: another returns ErrRunning.
func Watch(ctx context.Context, options Options) error {
	release, err := Announce(ctx, options.StateDir, watchRecorder)
	if err != nil {
		return err
	}
	defer release()

	ctx, stopObeying, err := obeyStop(ctx, options.StateDir, options.Unattended)
	if err != nil {
		return err
	}
	defer stopObeying()

	ready := options.Ready
	options.Ready = func(method Method, folders int) {
		publishMethod(options.StateDir, method)
		ready(method, folders)
	}

	own := newOwnAccesses()
	defer own.close()
	if err := own.follow(options.StateDir); err != nil {
		options.Warn("hoard's own reads cannot be told from yours, and will be recorded as use: " + err.Error())
	}

	events := NewBatcher(options.Save, options.Warn)
	watchErr := watchByMethod(ctx, options, own, events)
	err = errors.Join(watchErr, events.Flush())
	if options.Finish != nil {
		err = errors.Join(err, options.Finish())
	}
	return err
}

// watchByMethod falls back on scanning only if no method was asked for and the system has no other.
func watchByMethod(ctx context.Context, options Options, own *ownAccesses, events *Batcher) error {
	if options.Method != Scan {
		err := watchByKernel(ctx, options, own, events)
		mayScan := options.Method == Best && errors.Is(err, errors.ErrUnsupported)
		if !mayScan {
			return err
		}
	}
	newScanner(options, own, events).run(ctx, Scan, nil)
	return nil
}
