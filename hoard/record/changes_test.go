package record

import (
	"context"
	"encoding/binary"
	"os"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"hoard/internal/access"
	"hoard/internal/testkit"
)

// scanned returns a scanner that has made its first scan, for a test to drive by hand.
func (r *recording) scanned() *scanner {
	s := newScanner(r.options, newOwnAccesses(), NewBatcher(r.save, r.warn))
	s.scan(r.t.Context(), time.Now())
	return s
}

// expectAfterScan demands all that has been recorded, in order, once the scanner has made another scan.
func (r *recording) expectAfterScan(s *scanner, want ...string) {
	r.t.Helper()
	s.scan(r.t.Context(), time.Now())
	testkit.OK(r.t, s.events.Flush())
	testkit.Equal(r.t, "accesses", r.accesses(), want)
}

// asWindowsTells lays changes out as ReadDirectoryChangesW does.
func asWindowsTells(changes ...change) []byte {
	var raw []byte
	for i, c := range changes {
		name := utf16.Encode([]rune(strings.ReplaceAll(c.path, "/", `\`)))
		entry := make([]byte, 12+(2*len(name)+3)/4*4)
		if i < len(changes)-1 {
			binary.LittleEndian.PutUint32(entry, uint32(len(entry)))
		}
		binary.LittleEndian.PutUint32(entry[4:], uint32(c.action))
		binary.LittleEndian.PutUint32(entry[8:], uint32(2*len(name)))
		for j, unit := range name {
			binary.LittleEndian.PutUint16(entry[12+2*j:], unit)
		}
		raw = append(raw, entry...)
	}
	return raw
}

func TestChangesThatWindowsTellsOfAreRecordedOnce(t *testing.T) {
	r := newRecording(t, Scan, testkit.Files{"written": "1", "old": "2", "a/moved": "3", "saved": "4", "synced": "7"})
	s := r.scanned()

	r.folder.Write("written", "11")
	r.folder.Rename("old", "写真")
	r.folder.Rename("a/moved", "b/moved")
	r.folder.Write("saved", "44")
	s.own.expectOpen(fileKey{side: Renamed, path: "followed"}, unknownProcess, time.Now())
	r.folder.Rename("synced", "followed")
	r.folder.Fill(testkit.Files{"fetched": "5"})
	r.folder.Write("build.tmp/output", "6")
	s.follow(parseChanges(&r.options.Roots[0], asWindowsTells(
		change{fileModified, "written"}, change{fileModified, "written"},
		change{renamedFrom, "old"}, change{renamedTo, "写真"},
		change{nameRemoved, "a/moved"}, change{nameAdded, "b/moved"}, change{fileModified, "b"},
		change{renamedFrom, "synced"}, change{renamedTo, "followed"},
		change{renamedFrom, "saved.tmp"}, change{renamedTo, "saved"},
		change{nameRemoved, ".hoard/trash/1/fetched"}, change{nameAdded, "fetched"},
		change{nameRemoved, "evicted"}, change{nameAdded, ".hoard/trash/2/evicted"},
		change{nameAdded, "build.tmp/output"},
	)))

	r.expectAfterScan(s, "write written", "rename old 写真", "rename a/moved b/moved", "write saved")
}

func TestChangesThatAreCutShortGiveTheWholeOnes(t *testing.T) {
	raw := asWindowsTells(change{nameAdded, "first"}, change{nameAdded, "second"})
	for length := range raw {
		for _, got := range parseChanges(&Root{To: "nas"}, raw[:length]).changes {
			testkit.Equal(t, "the change", got, change{nameAdded, "nas/first"})
		}
	}
}

func TestAFileThatWasReadLongAgoIsArmedAndItsNextReadSeen(t *testing.T) {
	r := newRecording(t, Scan, testkit.Files{"spent": "1", "just-read": "2"})
	touch(t, r.folder, "just-read")
	s := r.scanned()
	var armed []string
	s.arm = func(name string, accessed time.Time) error {
		armed = append(armed, name)
		return os.Chtimes(name, accessed, time.Time{})
	}

	// Arming is no use, and is not done twice.
	r.expectAfterScan(s)
	r.expectAfterScan(s)
	testkit.Equal(t, "the armed files", armed, []string{r.folder.Path("spent")})
	if info := r.folder.Stat("spent"); accessTime(info) >= info.ModTime().UnixNano() {
		t.Error("APFS would not note the next read")
	}

	touch(t, r.folder, "spent")
	r.expectAfterScan(s, "open spent")
}

// fixedList is a system's list of recent files.
type fixedList struct{ uses []access.Event }

func (*fixedList) Source() string { return "list" }
func (*fixedList) Title() string  { return "a list" }

func (l *fixedList) Since(_ context.Context, after time.Time) (uses []access.Event, _ error) {
	for _, use := range l.uses {
		if use.Time > after.UnixNano() {
			uses = append(uses, use)
		}
	}
	return uses, nil
}

func TestEachNewUseInTheSystemsListIsRecordedOnce(t *testing.T) {
	r := newRecording(t, Scan, nil)
	s := r.scanned()
	list := &fixedList{}
	s.recents = followList(list, r.options)

	later := time.Now().Add(time.Second).UnixNano()
	list.uses = []access.Event{
		{Time: time.Now().Add(-time.Hour).UnixNano(), Path: r.folder.Path("before-the-recorder")},
		{Time: later, Path: r.folder.Path("docs/read")},
		{Time: later, Path: r.folder.Path("ignored.tmp")},
		{Time: later, Path: r.folder.Path("../outside")},
	}
	r.expectAfterScan(s, "open docs/read")
	r.expectAfterScan(s, "open docs/read")
}

func TestAWatcherEndsWhenAskedButOnlyAScheduledOneWhenUnscheduled(t *testing.T) {
	r := newRecording(t, Scan, nil)
	stateDir := r.options.StateDir
	r.start()
	testkit.OK(t, StopUnattended(t.Context(), stateDir))
	testkit.Equal(t, "what runs", Running(stateDir), "watch (scan)")
	testkit.OK(t, Stop(t.Context(), stateDir))
	testkit.Equal(t, "what runs after Stop", Running(stateDir), "")
	r.stop()

	r.options.Unattended = true
	r.start()
	testkit.OK(t, StopUnattended(t.Context(), stateDir))
	testkit.Equal(t, "what runs after StopUnattended", Running(stateDir), "")
}
