package work

import (
	"crypto/sha256"
	"errors"
	"io"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"hoard/internal/testkit"
)

// memFiles is a version of a unit, by name.
type memFiles map[string]string

func (m memFiles) Names() []string { return slices.Sorted(maps.Keys(m)) }

func (m memFiles) Sum(name string) (Digest, error) { return sha256.Sum256([]byte(m[name])), nil }

func (m memFiles) Open(name string) (io.ReadSeekCloser, error) {
	return nopCloser{strings.NewReader(m[name])}, nil
}

type nopCloser struct{ io.ReadSeeker }

func (nopCloser) Close() error { return nil }

// filesAt returns the files of a folder whose paths start with prefix, named by the rest.
func filesAt(dir testkit.Dir, prefix string) memFiles {
	files := memFiles{}
	for path, content := range dir.Files() {
		if name, ok := strings.CutPrefix(path, prefix); ok {
			files[name] = content
		}
	}
	return files
}

// run runs a shell script in a folder, away from the user's own settings.
func run(t *testing.T, dir testkit.Dir, script string) {
	t.Helper()
	command := exec.CommandContext(t.Context(), "sh", "-ec", script)
	command.Dir = dir.Top
	command.Env = append(os.Environ(), "GIT_CONFIG_GLOBAL="+os.DevNull, "HGRCPATH=", "HGUSER=T",
		"GIT_AUTHOR_NAME=T", "GIT_AUTHOR_EMAIL=t@example.org", "GIT_COMMITTER_NAME=T", "GIT_COMMITTER_EMAIL=t@example.org")
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v: %s", script, err, output)
	}
}

// step is something done to a repository or database. It must change its files, or it would show nothing.
type step struct {
	script string
	isWork bool
}

// checkSteps takes the steps in turn, and demands that just those which are work change the digest.
func checkSteps(t *testing.T, setUp, prefix string, digests func(Files) ([]Digest, error), steps []step) {
	t.Helper()
	dir := testkit.NewDir(t)
	run(t, dir, setUp)
	for _, s := range steps {
		before := filesAt(dir, prefix)
		remembered, err := digests(before)
		testkit.OK(t, err)

		run(t, dir, s.script)
		after := filesAt(dir, prefix)
		if maps.Equal(before, after) {
			t.Fatalf("%q changed no file", s.script)
		}
		current, err := digests(after)
		testkit.OK(t, err)
		testkit.Equal(t, s.script+" is work", !slices.Contains(current, remembered[0]), s.isWork)
	}
}

func alone(digest func(Files) (Digest, error)) func(Files) ([]Digest, error) {
	return func(files Files) ([]Digest, error) {
		sum, err := digest(files)
		return []Digest{sum}, err
	}
}

func TestGitWorkIsToldFromHousekeeping(t *testing.T) {
	testkit.Need(t, "git")
	for name, variant := range map[string]struct{ init, then string }{
		"usual":            {then: "true"},
		"compressed index": {then: "git update-index --index-version 4"},
		"SHA-256":          {init: "--object-format=sha256", then: "true"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			setUp := "git init -q " + variant.init + " up; git -C up commit -q --allow-empty -m up; git -C up tag v1; " +
				"git init -q " + variant.init + " r; cd r; mkdir dir; echo 1 > dir/a; echo 2 > dir/ab; git add .; " +
				"git commit -qm first; git remote add up ../up; " + variant.then
			checkSteps(t, setUp, "r/.git/", Git, []step{
				{script: "cd r; touch -t 202001010000 dir/a; git status"},
				{script: "cd r; git gc -q"},
				{script: "cd r; git fetch -q up"},
				{script: "cd r; echo 3 > dir/ab; git add .", isWork: true},
				{script: "cd r; git commit -qm second", isWork: true},
				{script: "cd r; git update-index --chmod=+x dir/a", isWork: true},
				{script: "cd r; echo 4 > new; git add -N new", isWork: true},
				{script: "cd r; git rm -q --cached new; git stash -q", isWork: true},
				{script: "cd r; git branch objects/logs", isWork: true},
				{script: "cd r; git pack-refs --all"},
				{script: "cd r; git branch -D objects/logs", isWork: true},
				{script: "cd r; git config a.b c", isWork: true},
				{script: "cd r; git -c protocol.file.allow=always submodule -q add ../up sub", isWork: true},
				{script: "cd r/sub; git gc -q"},
				{script: "cd r/sub; git commit -q --allow-empty -m inner", isWork: true},
				{script: "cd r; git worktree add -q ../tree", isWork: true},
				{script: "cd tree; touch -t 202101010000 dir/a; git status"},
				{script: "cd tree; echo 5 > dir/a; git add dir", isWork: true},
			})
		})
	}
}

func TestMercurialWorkIsToldFromHousekeeping(t *testing.T) {
	testkit.Need(t, "hg")
	checkSteps(t, "hg init r; cd r; echo 1 > a; echo 2 > b; hg commit -qAm first", "r/.hg/", alone(Mercurial), []step{
		{script: "cd r; touch -t 202001010000 a; hg status"},
		{script: "cd r; echo 3 > c; hg add c", isWork: true},
		{script: "cd r; hg commit -m second", isWork: true},
	})
}

func TestSQLiteWorkIsToldFromACheckpoint(t *testing.T) {
	testkit.Need(t, "sqlite3")
	const leavingLog = `sqlite3 db ".dbconfig no_ckpt_on_close on" `
	const grow = `"insert into t values (zeroblob(50000))"`
	checkSteps(t, `sqlite3 db "pragma journal_mode=wal; create table t(x)"`, "db", alone(SQLite), []step{
		{script: leavingLog + `"select * from t"`},
		{script: leavingLog + grow, isWork: true},
		{script: `sqlite3 db "select count(*) from t"`},
		{script: leavingLog + `"delete from t; vacuum"`, isWork: true},
		{script: `printf "a frame that was never finished" >> db-wal`},
		{script: `sqlite3 db "select count(*) from t"`},
		{script: "sqlite3 db " + grow, isWork: true},
	})
}

func TestSQLiteWorkIsToldFromARollback(t *testing.T) {
	testkit.Need(t, "sqlite3")
	const fill = `"insert into t select randomblob(3000) from generate_series(1, 200)"`
	// The small cache makes the transaction spill into the database. The copy is what a crash would leave.
	crash := func(synchronous string) string {
		return `sqlite3 db "pragma synchronous=` + synchronous + `; pragma cache_size=1; begin; update t set x = zeroblob(3000)" ` +
			fill + ` ".shell cp db crashed; cp db-journal crashed-journal"; mv crashed db; mv crashed-journal db-journal`
	}
	checkSteps(t, `sqlite3 db "create table t(x)" `+fill, "db", alone(SQLite), []step{
		{script: crash("full")},
		{script: `sqlite3 db "select count(*) from t"`},
		{script: crash("off")},
		{script: "sqlite3 db " + fill, isWork: true},
	})
}

func TestFilesThatAreNotUnderstoodAreRefused(t *testing.T) {
	_, gitErr := Git(memFiles{"HEAD": "", "index": "DIRC\x00\x00\x00\x02\xff\xff\xff\xff" + strings.Repeat("x", 100)})
	_, logErr := SQLite(memFiles{"": "db", "-wal": "not a log"})
	_, journalErr := SQLite(memFiles{"": "db", "-journal": rollbackMagic + strings.Repeat("x", 100)})
	for _, err := range []error{gitErr, logErr, journalErr} {
		testkit.ErrorIs(t, err, ErrUnknownFormat)
	}
}

func FuzzDamagedFilesAreRefusedWithoutAPanic(f *testing.F) {
	f.Add("DIRC\x00\x00\x00\x04\x00\x00\x00\x02" + strings.Repeat("\x81", 200))
	f.Add("\x37\x7f\x06\x82\x00\x2d\xe2\x18\x00\x00\x02\x00" + strings.Repeat("\x00", 600))
	f.Add(rollbackMagic + "\xff\xff\xff\xff" + strings.Repeat("\x00\x00\x02\x00", 400))
	f.Fuzz(func(t *testing.T, content string) {
		_, gitErr := Git(memFiles{"HEAD": "", "index": content, "packed-refs": content, "FETCH_HEAD": content})
		_, mercurialErr := Mercurial(memFiles{"requires": "", "dirstate": content})
		_, sqliteErr := SQLite(memFiles{"": "", "-wal": content})
		_, rollbackErr := SQLite(memFiles{"": "", "-journal": content})
		for _, err := range []error{gitErr, mercurialErr, sqliteErr, rollbackErr} {
			if err != nil && !errors.Is(err, ErrUnknownFormat) {
				t.Fatal(err)
			}
		}
	})
}
