package recent

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"
	"unicode/utf16"

	"hoard/internal/access"
	"hoard/internal/testkit"
)

// layOut makes a structure that starts with fields of four bytes. A field is a number, or bytes that go after the fields and whose
// offset it then holds.
func layOut(fields ...field) []byte {
	var head, tail []byte
	for _, f := range fields {
		if f.bytes != nil {
			f.number = uint32(4*len(fields) + len(tail))
			tail = append(tail, f.bytes...)
		}
		head = binary.LittleEndian.AppendUint32(head, f.number)
	}
	return append(head, tail...)
}

type field struct {
	number uint32
	bytes  []byte
}

func number(n uint32) field { return field{number: n} }

func ansi(text string) field { return field{bytes: []byte(text + "\x00")} }

func unicode(text string) field {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(text + "\x00")) {
		encoded = binary.LittleEndian.AppendUint16(encoded, unit)
	}
	return field{bytes: encoded}
}

// shortcutWith puts a header and a list of IDs before a LinkInfo.
func shortcutWith(attributes uint32, info []byte) []byte {
	header := make([]byte, 76)
	header[0] = 76
	header[20] = 0x83
	binary.LittleEndian.PutUint32(header[24:], attributes)
	return slices.Concat(header, []byte{4, 0, 'i', 'd', 0, 0}, info)
}

func localInfo(path string) []byte {
	return layOut(number(0), number(28), number(1), number(0), ansi(path), number(0), ansi(""))
}

func networkInfo(link []byte) []byte {
	return layOut(number(0), number(28), number(2), number(0), number(0), field{bytes: link}, ansi(`docs\a.txt`))
}

var shortcutsByTarget = map[string][]byte{
	`C:\files\a.txt`: shortcutWith(0x20, localInfo(`C:\files\a.txt`)),
	`C:\files\写真.jpg`: shortcutWith(0x20, layOut(number(0), number(36), number(1), number(0),
		ansi(`C:\files\??.jpg`), number(0), ansi(""), unicode(`C:\files\写真.jpg`), unicode(""))),
	`\\nas\files\docs\a.txt`: shortcutWith(0x20,
		networkInfo(layOut(number(0), number(2), ansi(`\\nas\files`), number(0), number(0)))),
	`Z:\docs\a.txt`: shortcutWith(0x20,
		networkInfo(layOut(number(0), number(3), ansi(`\\nas\files`), ansi("Z:"), number(0)))),
}

func TestAShortcutNamesItsTargetOnADiskOrAShare(t *testing.T) {
	for want, shortcut := range shortcutsByTarget {
		got, _ := shortcutTarget(shortcut)
		testkit.Equal(t, "the target", got, want)
	}
}

func FuzzShortcut(f *testing.F) {
	for _, shortcut := range shortcutsByTarget {
		for length := range shortcut {
			f.Add(shortcut[:length])
		}
	}
	f.Fuzz(func(t *testing.T, shortcut []byte) {
		if target, ok := shortcutTarget(shortcut); ok == (target == "") {
			t.Fatalf("got the target %q, and ok is %v", target, ok)
		}
	})
}

func TestTheRecentFolderGivesEachFilesLastUse(t *testing.T) {
	folder := testkit.NewDir(t)
	folder.Fill(testkit.Files{
		"old.lnk":     string(shortcutWith(0x20, localInfo(`C:\old`))),
		"new.LNK":     string(shortcutWith(0x20, localInfo(`C:\new`))),
		"folder.lnk":  string(shortcutWith(0x10, localInfo(`C:\folder`))),
		"damaged.lnk": "L",
	})
	used := time.Date(2026, 3, 14, 9, 0, 0, 0, time.UTC)
	for _, name := range []string{"new.LNK", "folder.lnk", "damaged.lnk"} {
		folder.SetTime(name, used)
	}

	list, ok := Named(folder.Top, nil)
	if !ok {
		t.Fatal("the folder is not taken for a list")
	}
	uses, err := list.Since(t.Context(), used.Add(-time.Hour))
	testkit.OK(t, err)
	testkit.Equal(t, "the uses", uses, []access.Event{{Time: used.UnixNano(), Path: `C:\new`}})

	folder.Write(".git/HEAD", "ref")
	if _, ok := Named(folder.Top, nil); ok {
		t.Error("a checkout with a shortcut in it is taken for a list")
	}
}

func TestSpotlightsAnswerGivesPathsAndTimes(t *testing.T) {
	const answer = "/Users/me/a b.md   kMDItemLastUsedDate = 2026-03-14 10:00:00 +0100\n" +
		"/Users/me/never   kMDItemLastUsedDate = (null)\n" +
		"/Users/me/line\nbreak   kMDItemLastUsedDate = 2026-03-14 10:00:00 +0000\n"

	testkit.Equal(t, "the uses", parseSpotlight(answer), []access.Event{
		{Time: time.Date(2026, 3, 14, 9, 0, 0, 0, time.UTC).UnixNano(), Path: "/Users/me/a b.md"},
	})
}
