package hoard

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/aymanbagabas/go-udiff"

	"hoard/hoard/history/gitlog"
	"hoard/hoard/session"
	"hoard/internal/text"
	"hoard/internal/tree"
	"hoard/sync/local"
	"hoard/sync/state"
)

// maxDiffSize is the largest file whose lines are compared. Both versions are held in memory, and the diff is for a person to
// read.
const maxDiffSize = 1 << 20

// Difference says how the two sides of a conflict differ: as a unified diff where both are text, and
// for a git repository by the commits that only one of them has.
func (h *Hoard) Difference(ctx context.Context, path string) (string, error) {
	s, err := session.OpenUnlocked(h.Site, session.Options{})
	if err != nil {
		return "", err
	}
	defer s.Close()

	conflict, err := findConflict(ctx, h.Store, s.Engine, path)
	if err != nil {
		return "", err
	}
	if diff, ok := diffLines(s.Folder, conflict); ok {
		return diff, nil
	}
	if conflict.stored.Whole && tree.RepositoryKindOf(conflict.Path) == tree.Git {
		return diffRepositories(ctx, h.Settings.Folder, conflict), nil
	}
	return diffFiles(conflict), nil
}

// diffRepositories names the commits that only one side has, and what each has staged. If it cannot, it says why and lists the files that differ.
func diffRepositories(ctx context.Context, folder string, conflict Conflict) string {
	for _, side := range []conflictSide{conflict.mine, conflict.theirs} {
		if slices.ContainsFunc(side.files, func(file state.Entry) bool { return !file.IsLocal }) {
			return fmt.Sprintf("The commits cannot be compared until `hoard get` has fetched %s.\n", side.top) + diffFiles(conflict)
		}
	}

	var out strings.Builder
	for _, side := range []struct {
		label      string
		own, other conflictSide
	}{
		{label: "mine", own: conflict.mine, other: conflict.theirs},
		{label: "theirs", own: conflict.theirs, other: conflict.mine},
	} {
		gitDir := filepath.Join(folder, filepath.FromSlash(side.own.top))
		commits, err := gitlog.CommitsOnlyIn(ctx, gitDir, filepath.Join(folder, filepath.FromSlash(side.other.top)))
		if err != nil {
			return fmt.Sprintf("The commits cannot be compared: %v\n", err) + diffFiles(conflict)
		}
		if len(commits) > 0 {
			fmt.Fprintf(&out, "Only in %s (%s): %s\n", side.label, side.own.top, text.Count(len(commits), "commit"))
		}
		for _, commit := range commits {
			fmt.Fprintf(&out, "  %s\n", commit)
		}
		listStaged(ctx, &out, side.label, gitDir)
	}
	if out.Len() == 0 {
		return "Both have the same commits, so they differ in branches or in settings.\n" + diffFiles(conflict)
	}
	return out.String()
}

func listStaged(ctx context.Context, out *strings.Builder, label, gitDir string) {
	staged, err := gitlog.Staged(ctx, gitDir)
	if err != nil {
		fmt.Fprintf(out, "What is staged in %s cannot be listed: %v\n", label, err)
	}
	if len(staged) > 0 {
		fmt.Fprintf(out, "Staged in %s: %s\n", label, text.Count(len(staged), "file"))
	}
	for _, path := range staged {
		fmt.Fprintf(out, "  %s\n", text.Safe(path))
	}
}

// diffLines returns a unified diff, if each side is one short text file that is in the folder.
func diffLines(folder *local.Folder, conflict Conflict) (string, bool) {
	if conflict.stored.Whole {
		return "", false
	}

	mine, mineIsText := readShortText(folder, conflict.mine.top)
	theirs, theirsIsText := readShortText(folder, conflict.theirs.top)
	if !mineIsText || !theirsIsText {
		return "", false
	}
	return udiff.Unified("mine: "+conflict.mine.top, "theirs: "+conflict.theirs.top, mine, theirs), true
}

// readShortText returns a local file's content, if that is short text. A file that cannot be read is no
// error, since it can still be described by its size and time. A symlink is given as a line that names its target.
func readShortText(folder *local.Folder, path string) (string, bool) {
	file, info, err := folder.Open(path)
	if err != nil {
		return "", false
	}
	defer file.Close()

	content, err := io.ReadAll(io.LimitReader(file, maxDiffSize+1))
	if err != nil || len(content) > maxDiffSize {
		return "", false
	}
	if info.Mode&fs.ModeSymlink != 0 {
		target, err := tree.LinkTarget(string(content))
		return fmt.Sprintf("a symlink to %q\n", target), err == nil
	}
	if !utf8.Valid(content) || bytes.IndexByte(content, 0) >= 0 {
		return "", false
	}
	return string(content), true
}

// diffFiles gives the size and time of each side's files. Of a whole unit it lists only those that differ.
func diffFiles(conflict Conflict) string {
	mine := conflict.mine.files
	theirs := conflict.theirs.files
	if conflict.stored.Whole {
		mine = withoutMatches(conflict.mine, conflict.theirs)
		theirs = withoutMatches(conflict.theirs, conflict.mine)
	}

	var out strings.Builder
	listFiles(&out, "mine:  ", mine)
	listFiles(&out, "theirs:", theirs)
	return out.String()
}

// withoutMatches returns the files of one side that the other does not have with the same size and time.
func withoutMatches(side, other conflictSide) []state.Entry {
	counterparts := map[string]state.Entry{}
	for _, file := range other.files {
		counterparts[onOtherSide(file.Path, other.top, side.top)] = file
	}
	return slices.DeleteFunc(slices.Clone(side.files), func(file state.Entry) bool {
		match, hasMatch := counterparts[file.Path]
		return hasMatch && lookAlike(file, match)
	})
}

// lookAlike compares times to the second, since many remotes keep no more than that.
func lookAlike(a, b state.Entry) bool {
	const second = int64(time.Second)
	return a.Size == b.Size && a.ModTime/second == b.ModTime/second
}

// onOtherSide returns the path that a file of one side of a conflict would have on the other. What
// follows the top is a path below it or the suffix of a journal, so tree.Rebase would not do.
func onOtherSide(path, top, otherTop string) string {
	return otherTop + path[len(top):]
}

func listFiles(out *strings.Builder, label string, files []state.Entry) {
	for _, file := range files {
		changed := time.Unix(0, file.ModTime).Format(time.DateTime)
		fmt.Fprintf(out, "%s %s: %s, changed %s\n", label, file.Path, text.Size(file.Size), changed)
	}
}
