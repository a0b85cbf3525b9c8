// Package quirky is an rclone backend for tests: a folder with the shortcomings of real services. It
// also has hooks, through which a test can act at an exact point in a run, as another machine might.
package quirky

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rclone/rclone/backend/local"
	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/config/configmap"
	"github.com/rclone/rclone/fs/hash"
	"github.com/rclone/rclone/fs/object"

	"hoard/internal/tree"
	"hoard/sync/trash"
)

// Quirks is how the folder misbehaves. It always lacks hashes, times and server-side copies.
// A test may change the fields between runs.
type Quirks struct {
	CanMove   bool // files can be moved on the server
	FoldsCase bool // names that differ only in case are one
	ReadOnly  bool // uploads, removals and new folders are refused

	Unlisted   string // a file that listings leave out
	Duplicated string // one that they show twice
	Sizeless   string // one whose size is unknown

	// ListsInBatches gives it a recursive listing that hands over one entry at a time, as Drive's may.
	ListsInBatches bool
	// BeforeBatch is called before each such entry. An error ends the listing.
	BeforeBatch func() error
	// Changes, if set, carries the names that it reports as changed.
	Changes chan string

	// Rewrite is applied to uploads, except hoard's own files, as by a service that adds metadata.
	Rewrite func([]byte) []byte

	// BeforeStat is called before a file is looked up.
	BeforeStat func(name string)
	// BeforeOpen is called before a download, which fails with its error.
	BeforeOpen func(name string) error
	// BeforeWrite is called before an upload is stored. An error removes the file, as a failed upload can.
	// It is not called for copies into the trash.
	BeforeWrite func(name string) error
}

// quirksByFolder is how a *Quirks gets to the backend, since rclone passes on nothing but text.
var quirksByFolder sync.Map

var errReadOnly = errors.New("403 Forbidden")

// Spec returns the remote for a folder with those quirks.
func Spec(folder string, quirks *Quirks) string {
	// rclone gives a backend its root with forward slashes.
	quirksByFolder.Store(filepath.ToSlash(folder), quirks)
	return ":quirky:" + folder
}

func init() {
	fs.Register(&fs.RegInfo{Name: "quirky", NewFs: newFolder})
}

// folder is rclone's local backend, seen through the quirks.
type folder struct {
	fs.Fs
	quirks *Quirks
	// isShutDown ends all uploads for good, as it does on Dropbox.
	isShutDown atomic.Bool
}

func newFolder(ctx context.Context, name, root string, _ configmap.Mapper) (fs.Fs, error) {
	quirks, ok := quirksByFolder.Load(root)
	if !ok {
		return nil, errors.New("a quirky remote must come from quirky.Spec")
	}

	// The encoding is what rclone uses on Unix. No defaults apply to a backend that is made directly.
	inner, err := local.NewFs(ctx, name, root, configmap.Simple{"encoding": "Slash,Dot"})
	return &folder{Fs: inner, quirks: quirks.(*Quirks)}, err
}

func (f *folder) Hashes() hash.Set {
	return hash.Set(hash.None)
}

func (f *folder) Precision() time.Duration {
	return fs.ModTimeNotSupported
}

func (f *folder) Features() *fs.Features {
	features := &fs.Features{
		CanHaveEmptyDirectories: true,
		CaseInsensitive:         f.quirks.FoldsCase,
		DuplicateFiles:          true,
		Shutdown: func(context.Context) error {
			f.isShutDown.Store(true)
			return nil
		},
	}
	if f.quirks.CanMove && !f.quirks.ReadOnly {
		features.Move = f.move
	}
	if f.quirks.ListsInBatches {
		features.ListR = f.listInBatches
	}
	if f.quirks.Changes != nil {
		features.ChangeNotify = f.notifyChanges
	}
	return features
}

func (f *folder) move(ctx context.Context, source fs.Object, name string) (fs.Object, error) {
	// The local backend moves only objects of its own type.
	inner, err := f.Fs.NewObject(ctx, source.Remote())
	if err != nil {
		return nil, err
	}

	moved, err := f.Fs.Features().Move(ctx, inner, f.storedName(name))
	if err != nil {
		return nil, err
	}
	return f.wrap(moved), nil
}

// storedName returns the name on disk that a name stands for. Where case is folded, each part takes
// the spelling of the entry that is there, if one is.
func (f *folder) storedName(name string) string {
	if !f.quirks.FoldsCase || name == "" {
		return name
	}

	stored := ""
	for part := range strings.SplitSeq(name, "/") {
		// A folder that is not there yet has no spellings to take.
		entries, _ := os.ReadDir(f.onDisk(stored))
		for _, entry := range entries {
			if strings.EqualFold(entry.Name(), part) {
				part = entry.Name()
			}
		}
		stored = tree.Join(stored, part)
	}
	return stored
}

func (f *folder) onDisk(name string) string {
	return filepath.Join(f.Root(), name)
}

func (f *folder) List(ctx context.Context, dir string) (fs.DirEntries, error) {
	entries, err := f.Fs.List(ctx, f.storedName(dir))

	var listed fs.DirEntries
	for _, entry := range entries {
		if inner, ok := entry.(fs.Object); ok {
			entry = f.wrap(inner)
		}
		if entry.Remote() != f.quirks.Unlisted {
			listed = append(listed, entry)
		}
		if entry.Remote() == f.quirks.Duplicated {
			listed = append(listed, entry)
		}
	}
	return listed, err
}

func (f *folder) NewObject(ctx context.Context, name string) (fs.Object, error) {
	if f.quirks.BeforeStat != nil {
		f.quirks.BeforeStat(name)
	}

	inner, err := f.Fs.NewObject(ctx, f.storedName(name))
	if err != nil {
		return nil, err
	}
	return f.wrap(inner), nil
}

func (f *folder) Put(
	ctx context.Context, in io.Reader, source fs.ObjectInfo, _ ...fs.OpenOption,
) (fs.Object, error) {
	inner, err := f.store(ctx, in, source.Remote())
	if err != nil {
		return nil, err
	}
	return f.wrap(inner), nil
}

// store takes a whole upload before it decides on it, as a web server may. It returns the local
// backend's object.
func (f *folder) store(ctx context.Context, in io.Reader, name string) (fs.Object, error) {
	name = f.storedName(name)
	content, err := io.ReadAll(in)
	if f.quirks.ReadOnly || f.isShutDown.Load() {
		return nil, errReadOnly
	}
	if err != nil {
		return nil, err
	}

	if f.quirks.BeforeWrite != nil && !tree.Within(name, trash.Folder) {
		if err := f.quirks.BeforeWrite(name); err != nil {
			_ = os.Remove(f.onDisk(name)) // There may have been no such file.
			return nil, err
		}
	}
	if f.quirks.Rewrite != nil && !strings.HasPrefix(name, tree.Reserved+"/") {
		content = f.quirks.Rewrite(content)
	}

	const storable = true
	info := object.NewStaticObjectInfo(name, time.Now(), int64(len(content)), storable, nil, nil)
	return f.Fs.Put(ctx, bytes.NewReader(content), info)
}

func (f *folder) Mkdir(ctx context.Context, dir string) error {
	if f.quirks.ReadOnly {
		return errReadOnly
	}
	return f.Fs.Mkdir(ctx, f.storedName(dir))
}
