// Package quirky is an rclone backend for tests: a folder with the shortcomings of real services.
package quirky

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/rclone/rclone/backend/local"
	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/config/configmap"
	"github.com/rclone/rclone/fs/hash"
	"github.com/rclone/rclone/fs/object"
)

// Quirks is how the folder misbehaves. It always lacks hashes, times and server-side copies.
// A test may change the fields between runs.
type Quirks struct {
	CanMove     bool
	FoldsCase   bool
	ReadOnly    bool
	Unlisted    string              // a file that listings leave out
	Duplicated  string              // one that they show twice
	Sizeless    string              // one whose size is unknown
	Rewrite     func([]byte) []byte // applied to uploads
	BeforeStat  func(name string)
	BeforeOpen  func(name string) error
	BeforeWrite func(name string) error // an error removes the file, as a failed upload can
}

var registered sync.Map

// Spec returns the remote for a folder with those quirks.
func Spec(folder string, quirks *Quirks) string {
	registered.Store(folder, quirks)
	return ":quirky:" + folder
}

func init() {
	fs.Register(&fs.RegInfo{Name: "quirky", NewFs: func(ctx context.Context, name, root string, _ configmap.Mapper) (fs.Fs, error) {
		quirks, _ := registered.Load(root)
		inner, err := local.NewFs(ctx, name, root, configmap.Simple{"encoding": "Slash,Dot"})
		f := &folder{Fs: inner}
		f.Quirks, _ = quirks.(*Quirks)
		return f, err
	}})
}

type folder struct {
	fs.Fs
	*Quirks
}

var errReadOnly = errors.New("403 Forbidden")

func (f *folder) Hashes() hash.Set         { return hash.Set(hash.None) }
func (f *folder) Precision() time.Duration { return fs.ModTimeNotSupported }

func (f *folder) Features() *fs.Features {
	features := &fs.Features{CanHaveEmptyDirectories: true, CaseInsensitive: f.FoldsCase, DuplicateFiles: true}
	if f.CanMove && !f.ReadOnly {
		features.Move = func(ctx context.Context, source fs.Object, name string) (fs.Object, error) {
			inner, err := f.Fs.NewObject(ctx, source.Remote())
			if err != nil {
				return nil, err
			}
			return f.Fs.Features().Move(ctx, inner, f.spelled(name))
		}
	}
	return features
}

// spelled returns the existing name that a name stands for.
func (f *folder) spelled(name string) (spelled string) {
	if !f.FoldsCase || name == "" {
		return name
	}
	for part := range strings.SplitSeq(name, "/") {
		entries, _ := os.ReadDir(filepath.Join(f.Root(), spelled))
		for _, entry := range entries {
			if strings.EqualFold(entry.Name(), part) {
				part = entry.Name()
			}
		}
		spelled = strings.TrimPrefix(spelled+"/"+part, "/")
	}
	return spelled
}

func (f *folder) List(ctx context.Context, dir string) (listed fs.DirEntries, err error) {
	entries, err := f.Fs.List(ctx, f.spelled(dir))
	for _, entry := range entries {
		if inner, ok := entry.(fs.Object); ok {
			entry = &file{inner, f}
		}
		if entry.Remote() != f.Unlisted {
			listed = append(listed, entry)
		}
		if entry.Remote() == f.Duplicated {
			listed = append(listed, entry)
		}
	}
	return listed, err
}

func (f *folder) NewObject(ctx context.Context, name string) (fs.Object, error) {
	if f.BeforeStat != nil {
		f.BeforeStat(name)
	}
	inner, err := f.Fs.NewObject(ctx, f.spelled(name))
	if err != nil {
		return nil, err
	}
	return &file{inner, f}, nil
}

func (f *folder) Put(ctx context.Context, in io.Reader, source fs.ObjectInfo, _ ...fs.OpenOption) (fs.Object, error) {
	name := f.spelled(source.Remote())
	content, err := io.ReadAll(in)
	if f.ReadOnly {
		return nil, errReadOnly
	}
	if err == nil && f.BeforeWrite != nil {
		if err = f.BeforeWrite(name); err != nil {
			_ = os.Remove(filepath.Join(f.Root(), name))
		}
	}
	if err != nil {
		return nil, err
	}
	if f.Rewrite != nil && !strings.HasPrefix(name, ".hoard/") {
		content = f.Rewrite(content)
	}
	inner, err := f.Fs.Put(ctx, strings.NewReader(string(content)), object.NewStaticObjectInfo(name, time.Now(), int64(len(content)), true, nil, nil))
	return &file{inner, f}, err
}

func (f *folder) Mkdir(ctx context.Context, dir string) error {
	if f.ReadOnly {
		return errReadOnly
	}
	return f.Fs.Mkdir(ctx, f.spelled(dir))
}

type file struct {
	fs.Object
	folder *folder
}

func (o *file) ModTime(context.Context) time.Time { return time.Time{} }

func (o *file) Size() int64 {
	if o.Remote() == o.folder.Sizeless {
		return -1
	}
	return o.Object.Size()
}

func (o *file) Open(ctx context.Context, options ...fs.OpenOption) (io.ReadCloser, error) {
	if o.folder.BeforeOpen != nil {
		if err := o.folder.BeforeOpen(o.Remote()); err != nil {
			return nil, err
		}
	}
	content, err := os.Open(filepath.Join(o.folder.Root(), o.Remote()))
	if err != nil {
		return o.Object.Open(ctx, options...) // its name is encoded
	}
	for _, option := range options {
		if part, ok := option.(*fs.RangeOption); ok {
			_, err = content.Seek(part.Start, io.SeekStart)
		}
	}
	return content, err
}

func (o *file) Update(ctx context.Context, in io.Reader, source fs.ObjectInfo, _ ...fs.OpenOption) error {
	updated, err := o.folder.Put(ctx, in, source)
	if stored, ok := updated.(*file); ok && err == nil {
		o.Object = stored.Object
	}
	return err
}

func (o *file) Remove(ctx context.Context) error {
	if o.folder.ReadOnly {
		return errReadOnly
	}
	return o.Object.Remove(ctx)
}
