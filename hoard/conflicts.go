package hoard

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/aymanbagabas/go-udiff"

	"hoard/internal/text"
	"hoard/internal/tree"
	hsync "hoard/sync"
)

// Conflict is a path that diverged: the local version is at Path, and the remote's at Copy.
type Conflict struct {
	Path   string    `json:"path"`
	Copy   string    `json:"copy"`
	Time   time.Time `json:"time"`
	Mine   Amount    `json:"mine"`
	Theirs Amount    `json:"theirs"`

	stored       hsync.Conflict
	mine, theirs []File
}

// sideOf returns the files that make up one side: a file with its journals, or a folder.
func sideOf(files []File, path string, whole bool) (side []File) {
	names := []string{path}
	if whole {
		side = slices.Clone(tree.Below(files, path, filePath))
		for _, suffix := range tree.JournalSuffixes {
			names = append(names, path+suffix)
		}
	}
	for _, name := range names {
		if file := tree.Find(files, name, filePath); file != nil {
			side = append(side, *file)
		}
	}
	return slices.DeleteFunc(side, func(f File) bool { return f.Presence == hsync.Deleted })
}

// conflicts returns those that are still open. Deleting or renaming the copy closes one too.
func (s *session) conflicts(ctx context.Context) ([]Conflict, error) {
	stored, err := s.hoard.store.Conflicts()
	if err != nil || len(stored) == 0 {
		return []Conflict{}, err
	}
	files, err := s.engine.Survey(ctx)
	open := []Conflict{}
	for _, one := range stored {
		c := Conflict{Path: one.Path, Copy: one.Copy, Time: one.Time, stored: one, mine: sideOf(files, one.Path, one.Whole), theirs: sideOf(files, one.Copy, one.Whole)}
		for _, file := range c.mine {
			c.Mine.add(file.Size)
		}
		for _, file := range c.theirs {
			c.Theirs.add(file.Size)
		}
		if len(c.theirs) > 0 {
			open = append(open, c)
		}
	}
	return open, err
}

// Conflicts returns the unresolved conflicts. It works offline.
func (h *Hoard) Conflicts(ctx context.Context) ([]Conflict, error) {
	s, err := h.look(RunOptions{})
	if err != nil {
		return nil, err
	}
	defer s.end()
	return s.conflicts(ctx)
}

// conflictAt finds the newest conflict that a path names, by either of its names.
func (s *session) conflictAt(ctx context.Context, path string) (Conflict, error) {
	open, err := s.conflicts(ctx)
	if err != nil {
		return Conflict{}, err
	}
	path = complete(path, open, func(c Conflict) string { return c.Path })
	for _, c := range slices.Backward(open) {
		if c.Path == path || c.Copy == path {
			return c, nil
		}
	}
	return Conflict{}, fmt.Errorf("%q has no conflict; `hoard conflicts` lists them", path)
}

// maxDiff is the largest file whose lines are compared.
const maxDiff = 1 << 20

// Difference says how the two sides of a conflict differ: as a unified diff where both are text.
func (h *Hoard) Difference(ctx context.Context, path string) (string, error) {
	s, err := h.look(RunOptions{})
	if err != nil {
		return "", err
	}
	defer s.end()
	c, err := s.conflictAt(ctx, path)
	if err != nil {
		return "", err
	}
	if !c.stored.Whole {
		mine, theirs := s.readText(c.Path), s.readText(c.Copy)
		if mine != nil && theirs != nil {
			return udiff.Unified("mine: "+c.Path, "theirs: "+c.Copy, *mine, *theirs), nil
		}
	}
	var out strings.Builder
	describe := func(label string, side []File, top string, other []File, otherTop string) {
		for _, file := range side {
			twin := slices.IndexFunc(other, func(f File) bool { return f.Path == otherTop+file.Path[len(top):] })
			if !c.stored.Whole || twin < 0 || other[twin].Size != file.Size || other[twin].ModTime/1e9 != file.ModTime/1e9 {
				fmt.Fprintf(&out, "%s %s: %s, changed %s\n", label, file.Path, text.Size(file.Size), time.Unix(0, file.ModTime).Format(time.DateTime))
			}
		}
	}
	describe("mine:  ", c.mine, c.Path, c.theirs, c.Copy)
	describe("theirs:", c.theirs, c.Copy, c.mine, c.Path)
	return out.String(), nil
}

// readText returns a local file's content, or nil if it is not short text.
func (s *session) readText(path string) *string {
	file, _, err := s.folder.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxDiff+1))
	if err != nil || len(content) > maxDiff || !utf8.Valid(content) || bytes.IndexByte(content, 0) >= 0 {
		return nil
	}
	return new(string(content))
}

// Keep is the answer to a conflict.
type Keep uint8

// The answers.
const (
	KeepMine Keep = iota
	KeepTheirs
	KeepBoth
)

// UnmarshalText reads "mine", "theirs" or "both".
func (k *Keep) UnmarshalText(word []byte) error {
	index := slices.Index([]string{"mine", "theirs", "both"}, string(word))
	if *k = Keep(max(index, 0)); index < 0 {
		return UsageError{fmt.Errorf("%q is not an answer to a conflict; use mine, theirs or both", word)}
	}
	return nil
}

// ResolveConflict settles a conflict in the local folder, and the next sync carries that to the
// remote. The side that loses goes to the trash. It needs the remote only for files that are not here.
func (h *Hoard) ResolveConflict(ctx context.Context, path string, keep Keep, dryRun bool) (Conflict, error) {
	s, err := h.begin(ctx, RunOptions{DryRun: dryRun})
	if err != nil {
		return Conflict{}, err
	}
	defer s.end()
	c, err := s.conflictAt(ctx, path)
	if err != nil || dryRun {
		return c, err
	}
	switch keep {
	case KeepMine:
		err = s.discard(ctx, c.theirs, c.Copy)
	case KeepTheirs:
		err = s.takeTheirs(ctx, c)
	case KeepBoth:
	}
	if err != nil {
		return c, err
	}
	return c, h.store.DropConflict(c.stored)
}

// bringHere fetches those of the files that have no local copy.
func (s *session) bringHere(ctx context.Context, files []File) error {
	var absent []string
	for _, file := range files {
		if !file.IsLocal {
			absent = append(absent, file.Path)
		}
	}
	if len(absent) == 0 {
		return nil
	}
	if s.far == nil {
		if err := s.connect(ctx); err != nil {
			return err
		}
	}
	if err := s.engine.Fetch(ctx, absent); err != nil {
		return err
	}
	for _, path := range absent {
		if _, err := s.folder.Stat(path); err != nil {
			return fmt.Errorf("%q could not be fetched; run `hoard sync`, then try again", path)
		}
	}
	return nil
}

// discard moves local files to the trash, and queues the deletes of the ones that are not here.
func (s *session) discard(ctx context.Context, files []File, top string) error {
	listing, err := s.hoard.store.Listing()
	if err != nil {
		return err
	}
	folders := []string{}
	for _, file := range files {
		if far := tree.Find(listing.Files, file.Path, remotePath); !file.IsLocal && far != nil {
			err = s.hoard.store.Enqueue(hsync.Queued{Path: file.Path, Version: far.Version})
		} else if local, statErr := s.folder.Stat(file.Path); statErr == nil {
			err = s.folder.Trash(file.Path, local.Stamp)
		}
		if err = errors.Join(err, ctx.Err()); err != nil {
			return fmt.Errorf("discarding %q: %w", file.Path, err)
		}
	}
	for _, folder := range listing.Folders {
		if tree.Within(folder, top) {
			folders = append(folders, folder)
		}
	}
	for _, folder := range slices.Backward(folders) {
		if _, err := s.folder.StatFolder(folder); err == nil {
			_ = s.folder.RemoveFolder(folder) // one that holds something else stays
		} else if err := s.hoard.store.Enqueue(hsync.Queued{Path: folder, IsFolder: true}); err != nil {
			return err
		}
	}
	return s.hoard.expectDeletes(top)
}

// takeTheirs replaces the local side with the copy. Both must be here first: a file can be
// replaced only by someone who has it.
func (s *session) takeTheirs(ctx context.Context, c Conflict) error {
	if err := s.bringHere(ctx, slices.Concat(c.theirs, c.mine)); err != nil {
		return err
	}
	for i := range c.mine {
		c.mine[i].IsLocal = true
	}
	if err := s.discard(ctx, c.mine, c.Path); err != nil {
		return err
	}
	for _, file := range c.theirs {
		if _, err := s.folder.Move(file.Path, c.Path+file.Path[len(c.Copy):]); err != nil {
			return fmt.Errorf("moving %q into place: %w", file.Path, err)
		}
	}
	listing, err := s.hoard.store.Listing()
	for _, folder := range tree.Below(listing.Folders, c.Copy, tree.Itself) { // git needs its empty ones
		err = errors.Join(err, s.folder.MakeFolder(tree.Rebase(folder, c.Copy, c.Path)))
	}
	return errors.Join(err, s.discard(ctx, nil, c.Copy))
}

// expectDeletes tells the guard that the user has just asked for the deletes under top.
func (h *Hoard) expectDeletes(top string) error {
	return h.updateJourney(func(j *journey) { j.Discarded = append(j.Discarded, []byte(top)) })
}
