package formats

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"hoard/internal/access"
	"hoard/internal/text"
)

// GitProgram marks accesses that came from commits.
const GitProgram = "git-commit"

const gitLogName = "a git log"

// maxCommitFiles is the most that a commit may touch and still count as work on each file. A larger one is taken for an import
// or a reformatting.
const maxCommitFiles = 100

const otherAuthor skipReason = "a commit by someone else (--author says who you are)"

var bulkCommit = skipReason(fmt.Sprintf("a bulk commit of more than %d files", maxCommitFiles))

var (
	gitCommitLine = regexp.MustCompile(`^commit [0-9a-f]{7,64}\b`)
	// gitHeaderLine captures the name and the value of a commit's header.
	gitHeaderLine = regexp.MustCompile(`^(Author|AuthorDate|Date|Commit|CommitDate|Merge|Notes):\s*(.*)$`)
	// gitStatusLine matches a file as --name-status or --raw lists it.
	gitStatusLine = regexp.MustCompile(`^(?::\d+ \d+ \S+ \S+ )?([AMDRCT])\d*\t([^\t]+)(?:\t(.+))?$`)
	// gitLineCounts matches the numbers that --numstat puts before a file.
	gitLineCounts = regexp.MustCompile(`^[\d-]+\t[\d-]+\t`)
)

// The groups of gitStatusLine.
const (
	gitStatusLetter = iota + 1
	gitStatusPath
	gitStatusNewPath
)

func isGitLog(head []string) bool {
	isAuthorLine := func(line string) bool {
		return strings.HasPrefix(line, "Author:")
	}
	return slices.ContainsFunc(head, gitCommitLine.MatchString) && slices.ContainsFunc(head, isAuthorLine)
}

// ReadGitLog imports the output of `git log --name-status` as it comes from git itself. Unlike Read, it
// neither guesses the format nor decodes the text, and MaxInput does not apply.
func ReadGitLog(log io.Reader, options Options) (Result, error) {
	c := newGatherer(options)
	if err := readGitLog(c, bufio.NewReaderSize(log, text.HeadSize)); err != nil {
		return Result{}, err
	}
	return c.result(gitLogName)
}

type gitCommit struct {
	line    int
	author  string // as in "Name <address>"
	date    string
	changes []access.Event // with only their operations and paths
}

// readGitLog takes the user's own commits as writes, and everyone's renames.
func readGitLog(c *gatherer, in *bufio.Reader) error {
	commits, err := parseCommits(c, in)
	if err != nil {
		return err
	}

	namesFiles := slices.ContainsFunc(commits, func(commit *gitCommit) bool {
		return len(commit.changes) > 0
	})
	if !namesFiles {
		return errors.New(
			"it names no files; make it with `git log --name-status`, or import the repository's folder")
	}
	if err := identifyUser(c, commits); err != nil {
		return err
	}

	// A log has the newest commit first. Commits made in the same second must keep their true order.
	for _, commit := range slices.Backward(commits) {
		addCommit(c, commit)
	}
	return nil
}

func parseCommits(c *gatherer, in *bufio.Reader) ([]*gitCommit, error) {
	var commits []*gitCommit
	err := c.eachLine(in, func(line string) error {
		isMessage := line[0] == ' '
		switch {
		case gitCommitLine.MatchString(line):
			commits = append(commits, &gitCommit{line: c.line})
		case len(commits) > 0 && !isMessage:
			commits[len(commits)-1].readLine(strings.TrimRight(line, " "))
		}
		return nil
	})
	return commits, err
}

// readLine takes one of a commit's headers, or one of its files.
func (commit *gitCommit) readLine(line string) {
	header := gitHeaderLine.FindStringSubmatch(line)
	if header == nil {
		commit.changes = append(commit.changes, parseChange(line))
		return
	}

	value := header[2]
	switch header[1] {
	case "Author":
		commit.author = value
	case "Date", "AuthorDate":
		commit.date = value
	}
}

func parseChange(line string) access.Event {
	status := gitStatusLine.FindStringSubmatch(line)
	if status == nil {
		// The log is from --name-only or --numstat, which do not say how a file changed.
		return access.Event{Op: access.Write, Path: unquoteGitPath(gitLineCounts.ReplaceAllString(line, ""))}
	}

	path := unquoteGitPath(status[gitStatusPath])
	newPath := unquoteGitPath(status[gitStatusNewPath])
	switch status[gitStatusLetter] {
	case "D":
		return access.Event{Op: access.Delete, Path: path}
	case "R":
		return access.Event{Op: access.Rename, Path: path, To: newPath}
	case "C":
		// A copy leaves its source as it was.
		return access.Event{Op: access.Write, Path: newPath}
	default:
		return access.Event{Op: access.Write, Path: path}
	}
}

// unquoteGitPath undoes the quotes and escapes that git gives an unusual name.
func unquoteGitPath(written string) string {
	if len(written) > 1 && written[0] == '"' {
		return unescapeC(written[1 : len(written)-1])
	}
	return written
}

// identifyUser makes sure that the user's commits can be told from others. A log with a single author is
// taken for the user's own.
func identifyUser(c *gatherer, commits []*gitCommit) error {
	hasSeveralAuthors := slices.ContainsFunc(commits, func(commit *gitCommit) bool {
		return commit.author != commits[0].author
	})
	if !hasSeveralAuthors || len(c.Authors) > 0 {
		return nil
	}

	if c.OwnAuthors != nil {
		c.Authors = c.OwnAuthors()
	}
	if len(c.Authors) == 0 {
		return errors.New(
			"it has several authors, and git does not know who you are; say so with --author ADDRESS")
	}
	return nil
}

// isBy reports whether the commit's author has any of the given names or addresses.
func (commit *gitCommit) isBy(authors []string) bool {
	name, address, _ := strings.Cut(strings.TrimSuffix(commit.author, ">"), " <")
	return slices.ContainsFunc(authors, func(author string) bool {
		return strings.EqualFold(author, name) || strings.EqualFold(author, address)
	})
}

func addCommit(c *gatherer, commit *gitCommit) {
	c.line = commit.line
	when, err := c.parseTime(withoutRawZone(commit.date))
	if err != nil {
		c.skip(badTime, commit.date)
		return
	}

	isOwnWork := false
	switch {
	case len(c.Authors) > 0 && !commit.isBy(c.Authors):
		c.skip(otherAuthor, commit.author)
	case len(commit.changes) > maxCommitFiles:
		c.skip(bulkCommit, commit.date)
	default:
		isOwnWork = true
	}

	for _, change := range commit.changes {
		// Whoever renamed a file, its history must follow.
		if isOwnWork || change.Op == access.Rename {
			change.Time = when
			change.Program = GitProgram
			c.add(change)
		}
	}
}

// withoutRawZone drops the zone from git's raw form of a date, as in "1773446400 +0100". Unix time needs none.
func withoutRawZone(date string) string {
	if words := strings.Fields(date); len(words) == 2 && !strings.ContainsAny(words[0], "-:") {
		return words[0]
	}
	return date
}
