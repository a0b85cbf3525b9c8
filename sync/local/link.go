package local

import (
	"errors"
	"io"
	"strings"
	"time"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// A symlink is read, staged and moved as the small file that tree.LinkContent describes. It is never followed.

type linkReader struct {
	*strings.Reader
}

func (linkReader) Close() error { return nil }

// openLink returns the content of a link, and what it was when that was read.
func openLink(parent dir, name string) (io.ReadSeekCloser, info, error) {
	before, err := parent.stat(name)
	if err != nil {
		return nil, info{}, err
	}
	target, readErr := parent.readlink(name)
	after, err := parent.stat(name)
	if err != nil {
		return nil, info{}, err
	}
	if after.stamp != before.stamp || after.kind != symlink {
		return nil, info{}, state.ErrChanged
	}
	return linkReader{strings.NewReader(tree.LinkContent(target))}, after, readErr
}

// sealAsLink puts a link in the place of the staged file that holds its content.
func (s *Staged) sealAsLink(modTime time.Time) error {
	const longest = tree.MaxLinkTarget + tree.LinkOverhead
	content, readErr := io.ReadAll(io.NewSectionReader(s.file, 0, longest+1))
	closeErr := s.file.Close()
	s.file = nil
	if err := errors.Join(readErr, closeErr); err != nil {
		return err
	}
	target, err := tree.LinkTarget(string(content))
	if err != nil {
		return err
	}

	if err := s.dir.unlink(s.name); err != nil {
		return err
	}
	s.isLink = true
	return markNoSpace(makeLink(s.dir, s.name, target, modTime))
}

func makeLink(parent dir, name, target string, modTime time.Time) error {
	if err := parent.symlink(target, name); err != nil {
		return err
	}
	if !modTime.IsZero() {
		_ = parent.setModTime(name, modTime) // Nothing goes by the date of a link.
	}
	return nil
}

// copyLink is copyFile for a link.
func copyLink(source dir, from string, original info, target dir, to string) error {
	leadsTo, err := source.readlink(from)
	if err != nil {
		return err
	}
	return makeLink(target, to, leadsTo, time.Unix(0, original.stamp.ModTime))
}
