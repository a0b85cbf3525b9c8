package history

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"hoard/internal/text"
)

// GitProgram marks accesses that came from commits.
const GitProgram = "git-commit"

// maxCommitFiles is the most that a commit may touch and still count as work on each file.
const maxCommitFiles = 100

var (
	gitCommitLine = regexp.MustCompile(`^commit [0-9a-f]{7,64}\b`)
	gitStatusLine = regexp.MustCompile(`^(?::\d+ \d+ \S+ \S+ )?([AMDRCT])\d*\t([^\t]+)(?:\t(.+))?$`)
	gitCountsLine = regexp.MustCompile(`^[\d-]+\t[\d-]+\t`)
	gitHeaderLine = regexp.MustCompile(`^(Author|AuthorDate|Date|Commit|CommitDate|Merge|Notes):\s*(.*)$`)
)

func isGitLog(head []string) bool {
	return slices.ContainsFunc(head, gitCommitLine.MatchString) &&
		slices.ContainsFunc(head, func(line string) bool { return strings.HasPrefix(line, "Author:") })
}

func git(ctx context.Context, dir string, arguments ...string) (string, error) {
	command := exec.CommandContext(ctx, "git", append([]string{"-C", dir}, arguments...)...)
	var problem bytes.Buffer
	command.Stderr = &problem
	output, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("git %s: %w: %s", arguments[0], err, strings.TrimSpace(problem.String()))
	}
	return strings.TrimSpace(string(output)), nil
}

// GitAuthors returns the address and name that the user commits under in dir.
func GitAuthors(ctx context.Context, dir string) (authors []string) {
	for _, key := range []string{"user.email", "user.name"} {
		if value, err := git(ctx, dir, "config", key); err == nil && value != "" {
			authors = append(authors, value)
		}
	}
	return authors
}

// ReadRepository imports the user's own commits from the git repository at dir.
func ReadRepository(ctx context.Context, dir string, options Options) (Result, error) {
	if filepath.Base(dir) == ".git" {
		dir = filepath.Dir(dir)
	}
	top, err := git(ctx, dir, "rev-parse", "--show-toplevel")
	if err != nil {
		return Result{}, fmt.Errorf("a folder can be imported only if it is a git repository: %w", err)
	}
	if len(options.Authors) == 0 {
		options.Authors = GitAuthors(ctx, dir)
	}
	if options.Dir == "" {
		options.Dir = top
		if _, ok := Locate(options.Roots, top); !ok && !slices.ContainsFunc(options.Roots, func(r Root) bool { return strings.HasPrefix(r.From, top+"/") }) {
			options.Dir = "" // a clone elsewhere: its top stands for the hoard's
		}
	}
	// The options that a repository's own config could set to run a program are given here.
	log, err := git(ctx, top, "log", "--branches", "HEAD", "--no-merges", "--name-status", "-M", "--no-color", "--no-show-signature",
		"--no-ext-diff", "--no-textconv", "--format=commit %H%nAuthor: %aN <%aE>%nDate: %at", "--")
	if err != nil {
		return Result{}, err
	}
	c := newCollector(options)
	if err := readGitLog(c, bufio.NewReaderSize(strings.NewReader(log), text.HeadSize)); err != nil {
		return Result{}, err
	}
	return c.result("a git log")
}

type commit struct {
	author, date string
	line         int
	changes      []Event
}

func readGitLog(c *collector, in *bufio.Reader) error {
	var commits []*commit
	err := c.eachLine(in, func(line string) error {
		if gitCommitLine.MatchString(line) {
			commits = append(commits, &commit{line: c.line})
		} else if len(commits) > 0 && line[0] != ' ' {
			commits[len(commits)-1].read(strings.TrimRight(line, " "))
		}
		return nil
	})
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(commits, func(m *commit) bool { return len(m.changes) > 0 }) {
		return errors.New("it names no files; make it with `git log --name-status`, or import the repository's folder")
	}
	several := slices.ContainsFunc(commits, func(m *commit) bool { return m.author != commits[0].author })
	if several && len(c.Authors) == 0 && c.OwnAuthors != nil {
		c.Authors = c.OwnAuthors()
	}
	if several && len(c.Authors) == 0 {
		return errors.New("it has several authors, and git does not know who you are; say so with --author ADDRESS")
	}
	for _, m := range slices.Backward(commits) {
		c.addCommit(m)
	}
	return nil
}

func (m *commit) read(line string) {
	name := func(s string) string {
		if len(s) > 1 && s[0] == '"' {
			return unescape(s[1 : len(s)-1])
		}
		return s
	}
	if header := gitHeaderLine.FindStringSubmatch(line); header != nil {
		switch header[1] {
		case "Author":
			m.author = header[2]
		case "Date", "AuthorDate":
			m.date = header[2]
		}
		return
	}
	change := Event{Op: Write, Path: name(gitCountsLine.ReplaceAllString(line, ""))}
	if status := gitStatusLine.FindStringSubmatch(line); status != nil {
		switch change.Path = name(status[2]); status[1] {
		case "D":
			change.Op = Delete
		case "R":
			change.Op, change.To = Rename, name(status[3])
		case "C":
			change.Path = name(status[3])
		}
	}
	m.changes = append(m.changes, change)
}

func (c *collector) addCommit(m *commit) {
	c.line = m.line
	name, address, _ := strings.Cut(strings.TrimSuffix(m.author, ">"), " <")
	own := len(c.Authors) == 0 || slices.ContainsFunc(c.Authors, func(a string) bool { return strings.EqualFold(a, name) || strings.EqualFold(a, address) })
	when, err := c.parseGitDate(m.date)
	switch {
	case err != nil:
		c.skip(badTime, m.date)
		return
	case !own:
		c.skip("a commit by someone else (--author says who you are)", m.author)
	case len(m.changes) > maxCommitFiles:
		c.skip(fmt.Sprintf("a bulk commit of more than %d files", maxCommitFiles), m.date)
	}
	for _, change := range m.changes {
		// Whoever renamed a file, its history must follow.
		if change.Time, change.Program = when, GitProgram; own && len(m.changes) <= maxCommitFiles || change.Op == Rename {
			c.add(change)
		}
	}
}

// parseGitDate also reads git's raw and default forms, which put the zone last.
func (c *collector) parseGitDate(date string) (int64, error) {
	switch words := strings.Fields(date); {
	case len(words) == 2 && !strings.ContainsAny(words[0], "-:"):
		date = words[0]
	case len(words) == 6 && strings.Contains(words[3], ":"):
		date = strings.Join([]string{words[1], words[2], words[4], words[3], words[5]}, " ")
	}
	return c.parseTime(date)
}
