package remote

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/rclone/rclone/fs"

	"hoard/internal/tree"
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
func (b *backend) confirmFolderWasRead(ctx context.Context, folder string, entries fs.DirEntries) error {
	listsItself := len(entries) == 1 && tree.Base(entries[0].Remote()) == tree.Base(b.names.encode(folder))
	if kindOf(b.fs) != kindFTP || len(entries) > 0 && !listsItself {
		return nil
	}
	err := b.listByPattern(ctx, folder)
	if !isNotFound(err) {
		return err
	}

	// A server that takes no patterns finds nothing in any folder, and then there is no way to tell.
	if b.takesPatterns.get(func() bool { return b.listByPattern(ctx, "") == nil }) {
		return errCannotOpenFolder
	}
	return nil
}

// listByPattern lists a pattern that matches "." in any folder that the server can read. rclone drops that entry, but
// gives fs.ErrorDirNotFound only if there was none at all.
func (b *backend) listByPattern(ctx context.Context, folder string) error {
	return b.link.do(ctx, patient, func(ctx context.Context) error {
		_, err := b.fs.List(ctx, tree.Join(b.names.encode(folder), "*"))
		return err
	})
}

// confirmNotHidden returns an error if a name that was not found is one that this server would hide.
func (b *backend) confirmNotHidden(ctx context.Context, name string) error {
	if kindOf(b.fs) != kindFTP || !strings.HasPrefix(tree.Base(name), ".") || isHoardsOwn(name) {
		return nil
	}
	if b.hidesDotFiles.get(func() bool { return b.hidesReservedFolder(insideGate(ctx)) }) {
		return errDotFilesHidden
	}
	return nil
}

// hidesReservedFolder reports whether the marker can be found although its folder is not listed.
func (b *backend) hidesReservedFolder(ctx context.Context) bool {
	if _, err := b.cachedObject(ctx, markerName); err != nil {
		// With no marker to go by, the option must tell.
		return optionOf(b.fs, "force_list_hidden") == "false"
	}
	entries, err := b.listFolder(ctx, "")
	isReserved := func(entry fs.DirEntry) bool { return entry.Remote() == tree.Reserved }
	return err == nil && !slices.ContainsFunc(entries, isReserved)
}
