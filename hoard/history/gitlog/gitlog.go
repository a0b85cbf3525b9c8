// Package gitlog runs git to read the history of a repository. It is apart from package history, which
// parses the log, so that the pure packages which import that one reach no other program.
package gitlog

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"

	"hoard/hoard/history/formats"
	"hoard/internal/access"
)

// logArguments asks git for the commits of every local branch, in a form that history.ReadGitLog reads.
var logArguments = []string{
	"log", "--branches", "HEAD", "--no-merges",
	"--name-status", "-M", "--no-color",
	"--format=commit %H%nAuthor: %aN <%aE>%nDate: %at",

	// A repository's own config could make each of these run a program.
	"--no-show-signature", "--no-ext-diff", "--no-textconv",

	// Without this, a file named HEAD would make the revision ambiguous.
	"--",
}

// Authors returns the address and the name that the user commits under in dir, as far as git knows them.
func Authors(ctx context.Context, dir string) []string {
	var authors []string
	for _, key := range []string{"user.email", "user.name"} {
		// git fails for a key that is not set. An import that needs an author and has none says so.
		value, err := runGit(ctx, dir, "config", key)
		if err == nil && value != "" {
			authors = append(authors, value)
		}
	}
	return authors
}

// Read imports the user's own commits, and everyone's renames, from the repository that holds dir.
func Read(ctx context.Context, dir string, options formats.Options) (formats.Result, error) {
	if filepath.Base(dir) == ".git" {
		dir = filepath.Dir(dir)
	}
	top, err := runGit(ctx, dir, "rev-parse", "--show-toplevel")
	if err != nil {
		return formats.Result{}, fmt.Errorf("a folder can be imported only if it is a git repository: %w", err)
	}

	if len(options.Authors) == 0 {
		options.Authors = Authors(ctx, dir)
	}

	// A log's paths start from the repository's top. In a clone that lies apart from the hoard, that top
	// stands for the hoard's own, which is what an empty Dir means.
	if options.Dir == "" && overlapsRoots(top, options.Roots) {
		options.Dir = top
	}

	log, err := runGit(ctx, top, logArguments...)
	if err != nil {
		return formats.Result{}, err
	}
	return formats.ReadGitLog(strings.NewReader(log), options)
}

// overlapsRoots reports whether a folder lies in one of the roots, or holds one.
func overlapsRoots(folder string, roots []access.Root) bool {
	if _, ok := access.Locate(roots, folder); ok {
		return true
	}
	for _, root := range roots {
		if strings.HasPrefix(root.From, folder+"/") {
			return true
		}
	}
	return false
}

// runGit runs git in dir, and returns its output trimmed of spaces. An error includes what git said.
func runGit(ctx context.Context, dir string, arguments ...string) (string, error) {
	return output(gitCommand(ctx, dir, arguments), arguments[0])
}

func gitCommand(ctx context.Context, dir string, arguments []string) *exec.Cmd {
	return exec.CommandContext(ctx, "git", append([]string{"-C", dir}, arguments...)...)
}

func output(command *exec.Cmd, verb string) (string, error) {
	var stderr bytes.Buffer
	command.Stderr = &stderr

	stdout, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("git %s: %w: %s", verb, err, strings.TrimSpace(stderr.String()))
	}
	return strings.TrimSpace(string(stdout)), nil
}
