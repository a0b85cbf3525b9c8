package gitlog

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// ownRefs selects the branches, tags, stash and HEAD of a repository, and not its copies of other repositories' branches.
var ownRefs = []string{"--exclude=refs/remotes/*", "--exclude=refs/prefetch/*", "--all"}

// CommitsOnlyIn returns a line for each commit that one git folder has and another lacks, newest first. It changes
// neither folder, and uses only commands that a repository's settings cannot make run a program.
func CommitsOnlyIn(ctx context.Context, gitDir, otherGitDir string) ([]string, error) {
	tips, err := revList(ctx, otherGitDir, "", "", "--no-walk")
	if err != nil {
		return nil, err
	}
	var excluded strings.Builder
	for tip := range strings.FieldsSeq(tips) {
		excluded.WriteString("^" + tip + "\n")
	}

	listed, err := revList(ctx, gitDir, filepath.Join(otherGitDir, "objects"), excluded.String(),
		"--stdin", "--date=short", "--format=%h %ad %an: %s")
	if err != nil {
		return nil, err
	}
	var commits []string
	for line := range strings.Lines(listed) {
		// git puts a header of its own before each formatted line.
		if !strings.HasPrefix(line, "commit ") {
			commits = append(commits, strings.TrimSuffix(line, "\n"))
		}
	}
	return commits, nil
}

// revList runs git rev-list over a git folder's own references. It may also read the objects in another folder.
func revList(ctx context.Context, gitDir, otherObjects, input string, options ...string) (string, error) {
	command := readOnlyCommand(ctx, gitDir, slices.Concat([]string{"rev-list"}, options, ownRefs))
	command.Stdin = strings.NewReader(input)
	if otherObjects != "" {
		// The quotes keep a colon in the path from being read as the end of it.
		quoted := `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(otherObjects) + `"`
		command.Env = append(command.Env, "GIT_ALTERNATE_OBJECT_DIRECTORIES="+quoted)
	}
	return output(command, "rev-list")
}

// Staged returns the paths whose staged content differs from a git folder's last commit. Like CommitsOnlyIn, it changes
// nothing.
func Staged(ctx context.Context, gitDir string) ([]string, error) {
	if _, err := os.Stat(filepath.Join(gitDir, "index")); errors.Is(err, fs.ErrNotExist) {
		// A bare repository has no index, and git would show every file as removed from it.
		return nil, nil
	}
	arguments := []string{"diff-index", "--cached", "--name-only", "-z", "--no-ext-diff", "--ignore-submodules=dirty", "HEAD", "--"}
	listed, err := output(readOnlyCommand(ctx, gitDir, arguments), "diff-index")
	return strings.FieldsFunc(listed, func(r rune) bool { return r == 0 }), err
}

// readOnlyCommand returns a git command that looks into a git folder, or a copy of one. The folder's settings may name a
// work tree that is not beside it, a remote to fetch missing objects from, or a program that watches for changes. None
// of those is used.
func readOnlyCommand(ctx context.Context, gitDir string, arguments []string) *exec.Cmd {
	overrides := []string{
		"--git-dir=" + gitDir, "--work-tree=" + gitDir,
		"-c", "protocol.allow=never",
		"-c", "core.fsmonitor=",
	}
	command := gitCommand(ctx, gitDir, slices.Concat(overrides, arguments))
	command.Env = append(os.Environ(), "GIT_NO_LAZY_FETCH=1", "GIT_ALLOW_PROTOCOL=")
	return command
}
