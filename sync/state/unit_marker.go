package state

import (
	"crypto/sha256"
	"encoding/hex"
	"strconv"
	"strings"
)

// markerNotice is what a marker says to a person who finds it.
const markerNotice = "hoard is changing the repository, bundle or database beside this file, and removes the file\n" +
	"when it has finished. Until then, other machines leave that one alone.\n"

// MaxMarker is more than the text of any marker takes.
const MaxMarker = 4 << 10

// Marker is what a machine puts beside a unit before it changes that on the remote, since no remote can change several files
// in one step. Other machines leave a marked unit alone. If the run is cut short the marker stays, and its owner's next run
// finishes the change, or undoes it if it has lost its record of it.
type Marker struct {
	Signature int64  // see UnitRecord; zero for a restore
	Name      string // the last name of its unit
	// Change is also in the manifest of the version that is being replaced. It is empty if none is.
	Change string
}

// markerOrigin is how each marker of one hoard starts. The origin is hashed because it may name a machine or a user.
func markerOrigin(origin string) string {
	sum := sha256.Sum256([]byte(origin))
	return markerNotice + hex.EncodeToString(sum[:]) + "\n"
}

// Text returns the stored form of a marker that the hoard with the given origin makes.
func (m Marker) Text(origin string) string {
	return markerOrigin(origin) + strconv.FormatInt(m.Signature, 10) + "\n" + strings.TrimSuffix(m.Name+"/"+m.Change, "/")
}

// ParseOwnMarker reads a marker's text, and reports whether the hoard with the given origin made it.
func ParseOwnMarker(text, origin string) (m Marker, isOwn bool) {
	text, isOwn = strings.CutPrefix(text, markerOrigin(origin))
	signature, text, _ := strings.Cut(text, "\n")
	m.Signature, _ = strconv.ParseInt(signature, 10, 64) // A damaged one is zero, which no record has.
	m.Name, m.Change, _ = strings.Cut(text, "/")
	return m, isOwn
}
