package local

import (
	"errors"
	"io"
	"strings"
	"time"

	"hoard/internal/tree"
	"hoard/sync/local/handle"
	"hoard/sync/state"
)

// A symlink is read, staged and moved as the small file that tree.LinkContent describes. It is never followed.

type linkReader struct {
	*strings.Reader
}

func (linkReader) Close() error { return nil }

// openLink returns the content of a link, and what it was when that was read.
func openLink(parent handle.Dir, name string) (io.ReadSeekCloser, handle.Info, error) {
	before, err := parent.Stat(name)
	if err != nil {
		return nil, handle.Info{}, err
	}
	target, readErr := parent.Readlink(name)
	after, err := parent.Stat(name)
	if err != nil {
		return nil, handle.Info{}, err
	}
	if after.Stamp != before.Stamp || after.Kind != handle.Symlink {
		return nil, handle.Info{}, state.ErrChanged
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

	if err := s.dir.Unlink(s.name); err != nil {
		return err
	}
	s.isLink = true
	return handle.MarkNoSpace(handle.MakeLink(s.dir, s.name, target, modTime))
}
