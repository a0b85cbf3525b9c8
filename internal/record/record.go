// Package record watches folders and reports the opens, writes and renames in them.
package record

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"hoard/internal/history"
	"hoard/internal/lock"
)

// Method is a way of seeing accesses.
type Method uint8

// The methods.
const (
	Best     Method = iota
	Fanotify        // with process and program; needs CAP_SYS_ADMIN
	Inotify
	Scan // of access and modification times
	Mount
)

var methodNames = []string{"auto", "fanotify", "inotify", "scan", "mount"}

func (m Method) String() string { return methodNames[m] }

// UnmarshalText reads the name of a method that Watch can use.
func (m *Method) UnmarshalText(name []byte) error {
	index := slices.Index(methodNames[:Mount], string(name))
	if *m = Method(max(index, 0)); index < 0 {
		return fmt.Errorf("%q is not a recorder; use %s", name, strings.Join(methodNames[:Mount], ", "))
	}
	return nil
}

// Root is a folder to watch.
type Root struct {
	Folder string
	To     string // the folder of the hoard that it shows
	Side   Side
}

// Options says what to watch, and who hears of it.
type Options struct {
	Roots    []Root
	Method   Method
	StateDir string
	Ignore   func(path string, isFolder bool) bool
	Interval time.Duration // between scans; zero to go by how long one takes

	Save  func([]history.Event) error
	Warn  func(message string)
	Ready func(method Method, folders int) // every watch is in place
}

// Watch records until the context ends.
func Watch(ctx context.Context, options Options) error {
	release, err := Announce(ctx, options.StateDir, "watch")
	if err != nil {
		return err
	}
	defer release()
	ready := options.Ready
	options.Ready = func(method Method, folders int) {
		_ = os.WriteFile(filepath.Join(options.StateDir, "watch.method"), []byte(method.String()), 0o600) // only status reads it
		ready(method, folders)
	}
	own := followLedger(options.StateDir)
	defer own.close()
	out := NewBatcher(options.Save, options.Warn)
	if options.Method != Scan {
		err = watchEvents(ctx, options, own, out)
	}
	if options.Method == Scan || options.Method == Best && errors.Is(err, errors.ErrUnsupported) {
		watchByScanning(ctx, options, own, out)
		err = nil
	}
	return errors.Join(err, out.Flush())
}

// Announce marks a recorder, "watch" or "mount", as running until release is called or it dies.
func Announce(ctx context.Context, stateDir, recorder string) (release func(), err error) {
	ctx, cancel := context.WithTimeout(ctx, time.Second/2) // Running holds the lock for an instant
	defer cancel()
	held, err := lock.Wait(ctx, filepath.Join(stateDir, recorder+".lock"))
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("`hoard %s` is already running for this hoard; stop that one first", recorder)
	} else if err != nil {
		return nil, err
	}
	return held.Release, nil
}

// Running names the recorders that run, or returns "".
func Running(stateDir string) string {
	var names []string
	if lock.Held(filepath.Join(stateDir, "watch.lock")) {
		method, _ := os.ReadFile(filepath.Join(stateDir, "watch.method"))
		names = append(names, "watch ("+string(method)+")")
	}
	if lock.Held(filepath.Join(stateDir, "mount.lock")) {
		names = append(names, Mount.String())
	}
	return strings.Join(names, " and ")
}

const (
	batchDelay = 100 * time.Millisecond
	maxUnsaved = 200_000 // events kept while saving fails
)

// Batcher saves events a moment after they arrive, and does nothing while none do.
type Batcher struct {
	save func([]history.Event) error
	warn func(string)

	saving  sync.Mutex
	failing bool
	mu      sync.Mutex
	waiting []history.Event
	due     bool
}

// NewBatcher returns a Batcher that warns when saving starts to fail.
func NewBatcher(save func([]history.Event) error, warn func(string)) *Batcher {
	return &Batcher{save: save, warn: warn}
}

// Add takes an event. It never waits for the disk.
func (b *Batcher) Add(event history.Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.waiting) < maxUnsaved {
		b.waiting = append(b.waiting, event)
	}
	if !b.due {
		b.due = true
		time.AfterFunc(batchDelay, func() { _ = b.Flush() }) // it warns, and keeps the events for next time
	}
}

// Flush saves what is waiting.
func (b *Batcher) Flush() error {
	b.saving.Lock()
	defer b.saving.Unlock()
	b.mu.Lock()
	events := b.waiting
	b.waiting, b.due = nil, false
	b.mu.Unlock()
	if len(events) == 0 {
		return nil
	}
	err := b.save(events)
	if err != nil {
		if !b.failing {
			b.warn("accesses cannot be saved for now: " + err.Error())
		}
		b.mu.Lock()
		b.waiting = append(events, b.waiting...)
		b.mu.Unlock()
	}
	b.failing = err != nil
	return err
}

// LimitAdvice says how to raise the limit on inotify watches if it is tight for so many folders.
func LimitAdvice(folders int) string {
	var limit int
	content, _ := os.ReadFile("/proc/sys/fs/inotify/max_user_watches") // only Linux has one
	if _, err := fmt.Sscan(string(content), &limit); err != nil || folders < limit/2 {
		return ""
	}
	return fmt.Sprintf("the hoard has %d folders, and all your programs share %d inotify watches; raise that with %s", folders, limit, raiseWatches)
}

const raiseWatches = "`sudo sysctl fs.inotify.max_user_watches=1048576`"
