package handle

import (
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

// These are the decisions of the Windows code. They make no system call, so they are built and tested everywhere.

// DoubtfulCharacters are those that Windows forbids, and with it FAT, exFAT and most shares.
const DoubtfulCharacters = `"*:<>?\|`

// shortReservedName matches the 8.3 names by which Windows may also know the folder .hoard.
var shortReservedName = regexp.MustCompile(`(?i)^HOARD~\d+$`)

// whyNotOnWindows returns the objection to a name, or "". Which names are devices depends on the version of Windows, so the
// caller says. Such names are refused without a trial, since Windows would take some of them for another file's.
func whyNotOnWindows(name string, isDevice func(name string) bool) string {
	forbidden := strings.IndexFunc(name, func(r rune) bool { return r < ' ' || strings.ContainsRune(DoubtfulCharacters, r) })
	switch {
	case forbidden >= 0:
		return fmt.Sprintf("Windows allows no %q in a name", name[forbidden])
	case strings.HasSuffix(name, "."), strings.HasSuffix(name, " "):
		return fmt.Sprintf("Windows allows no %q at the end of a name", name[len(name)-1])
	case !utf8.ValidString(name):
		return "Windows allows only names in Unicode"
	case isDevice(name):
		return "Windows keeps this name for a device"
	case shortReservedName.MatchString(name):
		return "Windows may take this name for hoard's own folder"
	default:
		return ""
	}
}

// File attributes and reparse tags, from [MS-FSCC].
const (
	attributeDirectory    = 0x10
	attributeReparsePoint = 0x400

	// tagNamesAnother is set in the tag of whatever leads elsewhere: a symlink, a junction or a mounted volume.
	tagNamesAnother = 0x2000_0000

	tagAppExecutionLink = 0x8000_001b
	tagSocket           = 0x8000_0023
	tagPipe             = 0x8000_0024
	tagCharacterDevice  = 0x8000_0025
	tagBlockDevice      = 0x8000_0026
)

// kindOnWindows returns the type of an entry. Most reparse points are ordinary files and folders to whoever reads them, such as
// those of OneDrive and of compressed or deduplicated files.
func kindOnWindows(attributes, reparseTag uint32) Kind {
	if attributes&attributeReparsePoint != 0 {
		if reparseTag&tagNamesAnother != 0 {
			return Symlink
		}
		switch reparseTag {
		case tagAppExecutionLink, tagSocket, tagPipe, tagCharacterDevice, tagBlockDevice:
			return special
		}
	}
	if attributes&attributeDirectory != 0 {
		return Directory
	}
	return Regular
}

// Windows' codes for a full disk and an exhausted disk quota, from [MS-ERREF].
const (
	errorHandleDiskFull    = 39
	errorDiskFull          = 112
	errorDiskQuotaExceeded = 1295
)

func meansFullOnWindows(code uintptr) bool {
	return code == errorHandleDiskFull || code == errorDiskFull || code == errorDiskQuotaExceeded
}
