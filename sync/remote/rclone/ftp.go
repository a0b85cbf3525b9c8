package rclone

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/rclone/rclone/fs"

	"hoard/internal/tree"
	"hoard/sync/remote/driver"
	"hoard/sync/remote/governor"
)

// An FTP server without MLSD, such as vsftpd, is known only through LIST. rclone lists a folder even to look one file up,
// so whatever LIST leaves out seems absent for certain.

var (
	errCannotOpenFolder = errors.New("the server cannot open it")
	errDotFilesHidden   = errors.New("the server may be hiding a file of this name; " +
		"remove force_list_hidden from the remote's config, or have the server list dot files")
)

// confirmFolderWasRead returns an error if an FTP server gave some entries for a folder that it could not open. vsftpd
// then reports success, and lists nothing or else the folder itself.
func (f *finder) confirmFolderWasRead(ctx context.Context, folder string, entries fs.DirEntries) error {
	listsItself := len(entries) == 1 && tree.Base(entries[0].Remote()) == tree.Base(f.names.encode(folder))
	if kindOf(f.fs) != kindFTP || len(entries) > 0 && !listsItself {
		return nil
	}
	err := f.listByPattern(ctx, folder)
	if !governor.IsNotFound(err) {
		return err
	}

	// A server that takes no patterns finds nothing in any folder, and then there is no way to tell.
	if f.takesPatterns.get(func() bool { return f.listByPattern(ctx, "") == nil }) {
		return errCannotOpenFolder
	}
	return nil
}

// listByPattern lists a pattern that matches "." in any folder that the server can read. rclone drops that entry, but
// gives fs.ErrorDirNotFound only if there was none at all.
func (f *finder) listByPattern(ctx context.Context, folder string) error {
	return f.governor.Do(ctx, governor.Lengthy, func(ctx context.Context) error {
		_, err := f.fs.List(ctx, tree.Join(f.names.encode(folder), "*"))
		return err
	})
}

// confirmNotHidden returns an error if a name that was not found is one that this server would hide.
func (f *finder) confirmNotHidden(ctx context.Context, name string) error {
	if kindOf(f.fs) != kindFTP || !strings.HasPrefix(tree.Base(name), ".") || driver.IsHoardsOwn(name) {
		return nil
	}
	if f.hidesDotFiles.get(func() bool { return f.hidesReservedFolder(governor.InsideGate(ctx)) }) {
		return errDotFilesHidden
	}
	return nil
}

// hidesReservedFolder reports whether the marker can be found although its folder is not listed.
func (f *finder) hidesReservedFolder(ctx context.Context) bool {
	if _, err := f.cachedObject(ctx, driver.MarkerName); err != nil {
		// With no marker to go by, the option must tell.
		return optionOf(f.fs, "force_list_hidden") == "false"
	}
	entries, err := f.listFolder(ctx, "")
	isReserved := func(entry fs.DirEntry) bool { return entry.Remote() == tree.Reserved }
	return err == nil && !slices.ContainsFunc(entries, isReserved)
}
