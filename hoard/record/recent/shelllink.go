package recent

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf16"
)

// These are the parts of a shortcut that name its target, as [MS-SHLLINK] lays them out. A name that ends in At is an offset.
const (
	headerSize   = 0x4c
	linkFlagsAt  = 0x14
	attributesAt = 0x18

	hasIDList          = 1 << 0
	hasLinkInfo        = 1 << 1
	attributeDirectory = 0x10

	// The LinkInfo structure. Its fields are the offsets of its texts. Only a long header has those in Unicode.
	infoHeaderSizeAt   = 0x04
	infoFlagsAt        = 0x08
	localPathAt        = 0x10
	networkLinkAt      = 0x14
	suffixAt           = 0x18
	unicodeLocalPathAt = 0x1c
	unicodeSuffixAt    = 0x20
	longInfoHeaderSize = 0x24

	hasLocalPath   = 1 << 0
	hasNetworkLink = 1 << 1

	// The CommonNetworkRelativeLink structure. Its texts start after the short header unless it has them in Unicode too.
	networkFlagsAt         = 0x04
	shareNameAt            = 0x08
	driveNameAt            = 0x0c
	shortNetworkHeaderSize = 0x14
	unicodeShareNameAt     = 0x14

	hasDriveName = 1 << 0
)

// structure is bytes whose fields read as zero, or as empty, where they would lie past its end.
type structure []byte

func (s structure) from(offset uint32) structure {
	return s[min(uint64(offset), uint64(len(s))):]
}

func (s structure) number(offset uint32) uint32 {
	var field [4]byte
	copy(field[:], s.from(offset))
	return binary.LittleEndian.Uint32(field[:])
}

// text follows the offset in a field to a text in the system's code page.
func (s structure) text(fieldAt uint32) string {
	if s.number(fieldAt) == 0 {
		return ""
	}
	encoded, _, _ := bytes.Cut(s.from(s.number(fieldAt)), []byte{0})
	return fromCodePage(encoded)
}

// unicodeText follows the offset in a field to a text in UTF-16.
func (s structure) unicodeText(fieldAt uint32) string {
	if s.number(fieldAt) == 0 {
		return ""
	}
	var units []uint16
	for rest := s.from(s.number(fieldAt)); uint16(rest.number(0)) != 0; rest = rest.from(2) {
		units = append(units, uint16(rest.number(0)))
	}
	return string(utf16.Decode(units))
}

// shortcutTarget returns the path of the file that a shortcut leads to. One that leads to a folder gives none, because the
// shell adds one for the folder of every file that is opened.
func shortcutTarget(shortcut structure) (string, bool) {
	flags := shortcut.number(linkFlagsAt)
	isFolder := shortcut.number(attributesAt)&attributeDirectory != 0
	if shortcut.number(0) != headerSize || flags&hasLinkInfo == 0 || isFolder {
		return "", false
	}

	info := shortcut.from(headerSize)
	if flags&hasIDList != 0 {
		// The list starts with its length, in two bytes.
		info = info.from(2 + uint32(uint16(info.number(0))))
	}

	start := info.text(localPathAt)
	suffix := info.text(suffixAt)
	if info.number(infoHeaderSizeAt) >= longInfoHeaderSize {
		start = info.unicodeText(unicodeLocalPathAt)
		suffix = info.unicodeText(unicodeSuffixAt)
	}
	if info.number(infoFlagsAt)&(hasLocalPath|hasNetworkLink) == hasNetworkLink {
		start = networkPlace(info.from(info.number(networkLinkAt)))
	}

	if start == "" || suffix == "" {
		return start, start != ""
	}
	return strings.TrimSuffix(start, `\`) + `\` + suffix, true
}

// networkPlace returns the drive letter by which the user reached a share, or else the share's own name.
func networkPlace(link structure) string {
	switch {
	case link.number(networkFlagsAt)&hasDriveName != 0:
		return link.text(driveNameAt)
	case link.number(shareNameAt) > shortNetworkHeaderSize:
		return link.unicodeText(unicodeShareNameAt)
	default:
		return link.text(shareNameAt)
	}
}
