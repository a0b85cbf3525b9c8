package record

import (
	"os"
	"testing"
	"time"

	"hoard/internal/testkit"
)

// otherProcess is a process that has written no note.
const otherProcess = 1 << 30

// watchedLedger is both ends of a real ledger, with a clock that the test moves.
type watchedLedger struct {
	*ownAccesses
	state  testkit.Dir
	writer *Ledger
	now    time.Time
}

func newWatchedLedger(t *testing.T) *watchedLedger {
	t.Helper()
	state := testkit.NewDir(t)
	release, err := Announce(t.Context(), state.Top, watchRecorder)
	testkit.OK(t, err)
	t.Cleanup(release)

	l := &watchedLedger{
		ownAccesses: newOwnAccesses(),
		state:       state,
		writer:      NewLedger(state.Top),
		now:         time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC),
	}
	testkit.OK(t, l.follow(state.Top))
	t.Cleanup(l.close)
	t.Cleanup(l.writer.Close)
	return l
}

func (l *watchedLedger) note(side Side, path string) fileKey {
	l.writer.Note(side, path)
	l.catchUp(l.now)
	return fileKey{side: side, path: path}
}

func (l *watchedLedger) advance(by time.Duration) {
	l.now = l.now.Add(by)
	l.catchUp(l.now)
}

func TestNothingIsNotedWhileNoWatcherRuns(t *testing.T) {
	state := testkit.NewDir(t)
	ledger := NewLedger(state.Top)
	defer ledger.Close()

	ledger.Note(Local, "a")
	if state.Has(ledgerFile) {
		t.Error("a ledger was written that nobody will read")
	}
}

func TestEachNoteAccountsForOneOpenAndItsClose(t *testing.T) {
	l := newWatchedLedger(t)
	const path = "a name with spaces\nand a line break"
	l.note(Local, path)
	key := l.note(Local, path)

	var opens, closes []bool
	for range 3 {
		opens = append(opens, l.claimOpen(key, unknownProcess, l.now))
		closes = append(closes, l.claimClose(key, unknownProcess))
	}
	testkit.Equal(t, "opens claimed", opens, []bool{true, true, false})
	testkit.Equal(t, "closes claimed", closes, []bool{true, true, false})
}

func TestWhoseOpenANoteAccountsFor(t *testing.T) {
	self := int32(os.Getpid())
	cases := []struct {
		what    string
		noted   Side
		opened  Side
		process int32
		isOwn   bool
	}{
		{"hoard, in the folder", Local, Local, self, true},
		{"an unknown process, in the folder", Local, Local, unknownProcess, true},
		{"another process, in the folder", Local, Local, otherProcess, false},
		{"a server, on the remote", Remote, Remote, otherProcess, true},
		{"an unknown process, on the other side", Remote, Local, unknownProcess, false},
		{"hoard, on the other side", Remote, Local, self, true},
	}
	for _, c := range cases {
		l := newWatchedLedger(t)
		l.note(c.noted, "a")
		testkit.Equal(t, c.what, l.claimOpen(fileKey{side: c.opened, path: "a"}, c.process, l.now), c.isOwn)
	}
}

func TestANoteExpiresButALongReadKeepsItsClose(t *testing.T) {
	l := newWatchedLedger(t)
	neverOpened := l.note(Local, "never opened")
	large := l.note(Local, "large")
	l.claimOpen(large, unknownProcess, l.now)

	l.advance(10 * time.Minute)
	if l.claimOpen(neverOpened, unknownProcess, l.now) {
		t.Error("an old note hid the user's open")
	}
	if !l.claimClose(large, unknownProcess) {
		t.Error("the end of hoard's long read was taken for the user's")
	}
}

func TestTheLedgerIsEmptiedOnceHoardIsIdleAndStillWorks(t *testing.T) {
	l := newWatchedLedger(t)
	l.note(Local, "a")

	l.advance(2 * processLife)
	testkit.Equal(t, "the ledger", l.state.Read(ledgerFile), "")

	if !l.isNoted(l.note(Local, "b")) {
		t.Error("a note in the emptied ledger was not read")
	}
}

func TestDamagedNotesAreSkippedAndPartialOnesAwaited(t *testing.T) {
	l := newWatchedLedger(t)
	const start = "nonsense\x0012 \x0012 nfirst-"
	l.state.Write(ledgerFile, start)
	l.catchUp(l.now)
	testkit.Equal(t, "files noted", len(l.files), 0)

	l.state.Write(ledgerFile, start+"half\x00")
	l.catchUp(l.now)
	testkit.Equal(t, "files noted", l.files, map[fileKey]*expected{
		{side: Local, path: "first-half"}: {opens: 1, notedAt: l.now},
	})
}
