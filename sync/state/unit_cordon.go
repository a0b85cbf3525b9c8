package state

import (
	"crypto/sha256"
	"encoding/hex"
	"strconv"
	"strings"
)

// cordonNotice is what a cordon says to a person who finds it.
const cordonNotice = "hoard is changing the repository, bundle or database beside this file, and removes the file\n" +
	"when it has finished. Until then, other machines leave that one alone.\n"

// MaxCordon is more than the text of any cordon takes.
const MaxCordon = 4 << 10

// Cordon is what a machine puts beside a unit before it changes that on the remote, since no remote can change several files
// in one step. Other machines leave a cordoned unit alone. If the run is cut short the cordon stays, and its owner's next run
// finishes the change, or undoes it if it has lost its record of it.
type Cordon struct {
	Signature int64  // see UnitRecord; zero for a restore
	Name      string // the last name of its unit
	// Change is also in the manifest of the version that is being replaced. It is empty if none is.
	Change string
}

// cordonOrigin is how each cordon of one hoard starts. The origin is hashed because it may name a machine or a user.
func cordonOrigin(origin string) string {
	sum := sha256.Sum256([]byte(origin))
	return cordonNotice + hex.EncodeToString(sum[:]) + "\n"
}

// Text returns the stored form of a cordon that the hoard with the given origin makes.
func (m Cordon) Text(origin string) string {
	return cordonOrigin(origin) + strconv.FormatInt(m.Signature, 10) + "\n" + strings.TrimSuffix(m.Name+"/"+m.Change, "/")
}

// ParseOwnCordon reads a cordon's text, and reports whether the hoard with the given origin made it.
func ParseOwnCordon(text, origin string) (m Cordon, isOwn bool) {
	text, isOwn = strings.CutPrefix(text, cordonOrigin(origin))
	signature, text, _ := strings.Cut(text, "\n")
	m.Signature, _ = strconv.ParseInt(signature, 10, 64) // A damaged one is zero, which no record has.
	m.Name, m.Change, _ = strings.Cut(text, "/")
	return m, isOwn
}
