package handle

import (
	"io/fs"
	"strings"
	"syscall"
	"testing"

	"hoard/internal/testkit"
)

func TestWindowsObjectsToANameForItsOwnReason(t *testing.T) {
	isDevice := func(name string) bool { return strings.EqualFold(name, "CON") }
	for name, want := range map[string]string{
		"a:b":          "Windows allows no ':' in a name",
		"q?.txt":       "Windows allows no '?' in a name",
		`back\slash`:   `Windows allows no '\\' in a name`,
		"tab\t":        `Windows allows no '\t' in a name`,
		"dot.":         "Windows allows no '.' at the end of a name",
		"space ":       "Windows allows no ' ' at the end of a name",
		"\xff":         "Windows allows only names in Unicode",
		"con":          "Windows keeps this name for a device",
		"hoard~1":      "Windows may take this name for hoard's own folder",
		"console":      "",
		".git":         "",
		"IMG_00~1.JPG": "",
		"naïve 写真":     "",
	} {
		testkit.Equal(t, name, whyNotOnWindows(name, isDevice), want)
	}
}

func TestOnlyAReparsePointThatLeadsElsewhereIsALink(t *testing.T) {
	const (
		file   = attributeReparsePoint
		folder = attributeReparsePoint | attributeDirectory
	)
	for _, c := range []struct {
		what            string
		attributes, tag uint32
		want            Kind
	}{
		{"a plain file", 0, 0, Regular},
		{"a plain folder", attributeDirectory, 0, Directory},
		{"a file in OneDrive", file, 0x9000_601a, Regular},
		{"a folder in OneDrive", folder, 0x9000_701a, Directory},
		{"a deduplicated file", file, 0x8000_0013, Regular},
		{"a compressed file", file, 0x8000_0017, Regular},
		{"a symlink", file, 0xa000_000c, Symlink},
		{"a junction", folder, 0xa000_0003, Symlink},
		{"a link of WSL", file, 0xa000_001d, Symlink},
		{"a socket", file, 0x8000_0023, special},
	} {
		testkit.Equal(t, c.what, kindOnWindows(c.attributes, c.tag), c.want)
	}
}

func TestWindowsHasThreeWaysToSayFull(t *testing.T) {
	const accessDenied = 5
	for code, want := range map[uintptr]bool{39: true, 112: true, 1295: true, accessDenied: false} {
		if meansFullOnWindows(code) != want {
			t.Errorf("the code %d means a full disk: %v, want %v", code, !want, want)
		}
	}
}

func TestOnlyARefusalByMacOSPrivacySettingsIsExplained(t *testing.T) {
	refusal := &fs.PathError{Op: "open", Path: "Documents", Err: syscall.EPERM}

	explained := explainDenialOn("darwin", refusal)
	testkit.Mentions(t, explained, "Documents", "Full Disk Access")
	testkit.ErrorIs(t, explained, syscall.EPERM)

	for _, other := range []error{explainDenialOn("linux", refusal), explainDenialOn("darwin", syscall.EACCES)} {
		if strings.Contains(other.Error(), "Full Disk Access") {
			t.Errorf("another refusal is blamed on the privacy settings: %v", other)
		}
	}
}
