package conflict

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"strings"

	"hoard/internal/tree"
	"hoard/sync/state"
)

// ResolvedFolder holds notes on conflicts. A conflict's copy on the remote tells every machine of it, and deleting
// the copy resolves it for all of them. Only the choice to keep both versions leaves no trace among the files, so that
// is published as an empty note.
const ResolvedFolder = tree.Reserved + "/resolved"

// noteHashBytes is enough to tell apart the conflicts of one hoard.
const noteHashBytes = 8

// NoteName is a hash of the copy's last name followed by one of its path. The first part lets the note outlive the
// rename of a folder above the copy.
func NoteName(copyPath string) string {
	hash := func(text string) string {
		sum := sha256.Sum256([]byte(state.NameKey(text, false)))
		return hex.EncodeToString(sum[:noteHashBytes])
	}
	return hash(tree.Base(copyPath)) + "-" + hash(copyPath)
}

// NoteOfLastName returns the part of a note's name that stays the same when the copy's folder is renamed.
func NoteOfLastName(note string) string {
	lastName, _, _ := strings.Cut(note, "-")
	return lastName
}

// Copies returns the remote's files and folders that are named as the copies of conflicts are.
func Copies(v *state.Snapshot) []string {
	var copies []string
	for i := range v.Listing.Files {
		path := v.Listing.Files[i].Path
		if _, ok := ParseName(path); !ok {
			continue
		}
		name, isFolder, inUnit := v.UnitName(path)
		if !inUnit || !isFolder && name == path {
			copies = append(copies, path)
		}
	}
	for _, folder := range v.Listing.Folders {
		if _, ok := ParseName(folder); ok && !state.IsInsideUnit(folder) {
			copies = append(copies, folder)
		}
	}
	return copies
}

// ListNotes returns the names of the notes on the remote.
func ListNotes(ctx context.Context, remote state.Remote) ([]string, error) {
	listing, err := remote.List(ctx, ResolvedFolder)
	if err != nil && !errors.Is(err, state.ErrAbsent) {
		return nil, err
	}
	notes := make([]string, len(listing.Files))
	for i, file := range listing.Files {
		notes[i] = tree.Base(file.Path)
	}
	return notes, nil
}

// IsNoted reports whether the notes say that a conflict is resolved: by its path, or by its last name if the note's own
// copy is no longer where it was.
func IsNoted(copyPath string, notes, copies []string) bool {
	own := NoteName(copyPath)
	return slices.ContainsFunc(notes, func(note string) bool {
		if note == own {
			return true
		}
		if NoteOfLastName(note) != NoteOfLastName(own) {
			return false
		}
		return !slices.ContainsFunc(copies, func(other string) bool { return NoteName(other) == note })
	})
}
