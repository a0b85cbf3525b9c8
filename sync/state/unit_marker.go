package state

import (
	"crypto/sha256"
	"encoding/hex"
	"strconv"
)

// No remote can change several files in one step. So a machine puts a marker beside a unit before it changes
// it there, and takes the marker away once the unit is whole again. Other machines leave a marked unit alone.
// If the run is cut short the marker stays, and this machine's next run finishes the change.

// markerNotice is what a marker says to a person who finds it. Three lines follow: a hash of its owner's origin, its
// owner's signature, and the last name of its unit.
const markerNotice = "hoard is changing the repository, bundle or database beside this file, and removes the file\n" +
	"when it has finished. Until then, other machines leave that one alone.\n"

// MaxMarker is more than the notice, a signature and any name take.
const MaxMarker = 4 << 10

// MarkerOrigin is how each marker of one hoard starts. The origin is hashed because it may name a machine or a user.
func MarkerOrigin(origin string) string {
	sum := sha256.Sum256([]byte(origin))
	return markerNotice + hex.EncodeToString(sum[:]) + "\n"
}

func MarkerHead(origin string, signature int64) string {
	return MarkerOrigin(origin) + strconv.FormatInt(signature, 10) + "\n"
}
