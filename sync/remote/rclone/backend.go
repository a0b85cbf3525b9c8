// Package rclone is the driver for every remote that is not a plain folder. It runs rclone as a library in this process, and
// docs/remotes.md lists the habits of rclone that it works around.
package rclone

import (
	"context"

	"hoard/internal/tree"
	"hoard/sync/remote/driver"
)

// backend is any rclone remote. It uses the backend's own methods and none of rclone's operations, which delete and
// overwrite as they see fit.
//
// Its methods take plain paths, and encode each one as they hand it to rclone. Each part knows only those before it.
type backend struct {
	*server
	*finder
	*reader
	*writer
	*mover
	*bin
	*committer
	updater *updater

	// release is nil in a backend that stands for a folder of another. That one then owns the connections.
	release func()
}

// assemble makes the parts for the folder from which a finder's paths start.
func assemble(f *finder) *backend {
	s := f.server
	r := &reader{server: s, finder: f}
	w := &writer{server: s, finder: f, reader: r}
	m := &mover{server: s, finder: f, reader: r, writer: w}
	b := &bin{writer: w, mover: m}
	c := &committer{server: s, finder: f, writer: w, bin: b}
	u := &updater{server: s, finder: f, writer: w, mover: m, bin: b}
	return &backend{server: s, finder: f, reader: r, writer: w, mover: m, bin: b, committer: c, updater: u}
}

func (b *backend) Below(folder string) (driver.Remote, error) {
	return assemble(&finder{
		server:     b.server,
		names:      b.names.below(folder),
		objects:    b.objects.below(folder),
		beforeOpen: func(name string) { b.announceOpen(tree.Join(folder, name)) },
	}), nil
}

func (b *backend) Close() {
	if b.release != nil {
		b.release()
	}
}

func (b *backend) BeginRun() {
	// Drive and its like know a folder by an ID, and keep that although another machine has renamed the folder.
	if b.features.DirCacheFlush != nil {
		b.features.DirCacheFlush()
	}
	b.objects.forgetAll()
	b.madeFolders.Clear()
	b.endBatch()
}

func (*backend) EmptyAnnexes(context.Context) error { return nil }
