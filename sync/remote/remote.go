// Package remote gives every kind of remote the one interface that the sync engine needs.
//
// There are two drivers. A remote that is a plain path is a folder, which goes straight to the disk through package local.
// Any other is left to package rclone, which the rest of hoard reaches only through this one. The types annexed, linked and
// limited each wrap either driver and add one thing.
//
// Both tell the loss of the whole remote from the failure of one file. The first is state.ErrUnreachable, and must never be
// mistaken for a file's absence.
package remote

import (
	"context"

	"github.com/rclone/rclone/fs/fspath"

	"hoard/sync/remote/driver"
	"hoard/sync/remote/governor"
	"hoard/sync/remote/rclone"
)

// IsPath reports whether a remote is written as a plain path.
func IsPath(spec string) bool {
	parsed, err := fspath.Parse(spec)
	return err == nil && parsed.Name == ""
}

// Redact hides the options of a connection string, which may hold a password.
func Redact(spec string) string {
	parsed, err := fspath.Parse(spec)
	if err != nil || len(parsed.Config) == 0 {
		return spec
	}
	return parsed.Name + ",...:" + parsed.Path
}

// Open reaches a remote, or returns state.ErrUnreachable once a time-out has passed. The spec is a path, or
// anything else that rclone takes for a remote.
func Open(ctx context.Context, spec string, options driver.Options) (driver.Remote, error) {
	opened, err := open(ctx, spec, options)
	if err != nil {
		return nil, err
	}
	_, isFolder := opened.(*folder)
	if options.Annexes != nil && opened.Describe().IsFileServer {
		opened = withAnnexes(opened, options.Annexes)
	}
	return withLinks(opened, isFolder), nil
}

func open(ctx context.Context, spec string, options driver.Options) (driver.Remote, error) {
	if !IsPath(spec) {
		return rclone.Open(ctx, spec, options, openFolder)
	}

	// Even a path needs a time limit, as it may be on a network mount that has hung.
	options.Timeouts = rclone.PathTimeouts(options.Timeouts)
	return governor.AwaitAnswer(ctx, options.Timeouts.Answer, func(context.Context) (driver.Remote, error) {
		return openFolder(spec, options)
	})
}
