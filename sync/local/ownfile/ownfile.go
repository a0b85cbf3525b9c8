// Package ownfile writes, flushes and removes hoard's own files outside any synced folder, such as its settings and state.
package ownfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"hoard/sync/local/handle"
)

// WriteFile replaces one of hoard's own files outside any synced folder, such as its settings.
// Whenever it is interrupted, the file holds its old content or its new. The file, and any folders
// made for it, are private to the user.
func WriteFile(path string, content []byte) error {
	// People link their settings from a dotfiles folder, and a rename would replace the link itself.
	// A path that does not resolve is written as it stands.
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}

	folder := filepath.Dir(path)
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	temporary, err := os.CreateTemp(folder, ".writing-")
	if err != nil {
		return handle.MarkNoSpace(err)
	}

	// The content is flushed before the rename, or a power cut could leave the name on an empty file.
	_, writeErr := temporary.Write(content)
	syncErr := temporary.Sync()
	closeErr := temporary.Close()
	err = errors.Join(writeErr, syncErr, closeErr)
	if err == nil {
		err = replaceOwnFile(temporary.Name(), path)
	}
	if err != nil {
		_ = os.Remove(temporary.Name()) // Nothing reads a temporary file that is left behind.
		return handle.MarkNoSpace(err)
	}

	parent, err := handle.Open(folder)
	if err != nil {
		return err
	}
	defer parent.Close()
	return parent.Flush()
}

// Windows will not replace a file that is open. Another hoard process has one open only for as long as it takes to read,
// and a virus scanner not much longer.
const (
	replaceRetries = 100
	replacePause   = 10 * time.Millisecond
)

func replaceOwnFile(from, to string) error {
	err := os.Rename(from, to)
	for retry := 0; err != nil && runtime.GOOS == "windows" && retry < replaceRetries; retry++ {
		time.Sleep(replacePause)
		err = os.Rename(from, to)
	}
	return err
}

// RemoveAll is RemoveTree for a folder of hoard's own, by its full path. Unlike os.RemoveAll, it enters no mount.
func RemoveAll(path string) error {
	parent, err := handle.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer parent.Close()

	if err := handle.RemoveTree(parent, filepath.Base(path)); err != nil {
		return &fs.PathError{Op: "remove", Path: path, Err: err}
	}
	return nil
}
