package tree

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// hoard keeps a few files of its own among the user's. Every release ignores names of this shape, so a
// machine that knows nothing of such a file neither syncs nor deletes it.
const (
	ownPrefix = ".hoard-"
	ownSuffix = ".partial"

	cordonPrefix   = ownPrefix + "sending-"
	manifestPrefix = ownPrefix + "version-"

	// Placeholder is the empty file that keeps a folder in a bucket, which has no folders of its own.
	Placeholder = ownPrefix + "folder" + ownSuffix

	// nameHashBytes is enough to tell apart the units of one folder, and keeps the names short.
	nameHashBytes = 8
)

// OwnName returns a name for one of hoard's own files.
func OwnName(label string) string {
	return ownPrefix + label + ownSuffix
}

// IsOwn reports whether a path names one of hoard's own files.
func IsOwn(path string) bool {
	name := Base(path)
	return strings.HasPrefix(name, ownPrefix) && strings.HasSuffix(name, ownSuffix)
}

// stateNames are what a hoard keeps in its Reserved folder, on either side.
var stateNames = []string{"generation", "generations", "history", "marker", "resolved", "staging", "trash"}

// IsInnerState reports whether a path is the marker, trash or the like of another hoard, whose top is a folder of this
// one. Anything else in a folder that happens to have the Reserved name is the user's.
func IsInnerState(path string) bool {
	return Base(Parent(path)) == Reserved && slices.Contains(stateNames, Base(path))
}

// CordonOf returns the path of the file that stands beside a unit on the remote while it is being changed.
func CordonOf(unit string) string {
	return beside(unit, cordonPrefix)
}

// IsCordon reports whether a path is that of some unit's cordon.
func IsCordon(path string) bool {
	return IsOwn(path) && strings.HasPrefix(Base(path), cordonPrefix)
}

// ManifestOf returns the path, within a batch of the trash, of the file that lists a replaced version of a
// unit.
func ManifestOf(unit string) string {
	return beside(unit, manifestPrefix)
}

// IsManifest reports whether a path is that of some unit's manifest.
func IsManifest(path string) bool {
	return IsOwn(path) && strings.HasPrefix(Base(path), manifestPrefix)
}

// beside names a file for a unit by a hash, since the unit's own name may be as long as a name can be. Two
// machines that spell the name in different Unicode forms get the same file.
func beside(unit, prefix string) string {
	sum := sha256.Sum256([]byte(norm.NFC.String(Base(unit))))
	return Join(Parent(unit), prefix+hex.EncodeToString(sum[:nameHashBytes])+ownSuffix)
}
