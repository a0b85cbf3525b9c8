package record

import (
	"encoding/binary"
	"io/fs"
	"os"
	"strings"
	"time"
	"unicode/utf16"

	"hoard/internal/access"
	"hoard/internal/tree"
)

// This file reads what ReadDirectoryChangesW reports. It makes no call of Windows, so it is built and tested everywhere.

// changeAction is the Action of a FILE_NOTIFY_INFORMATION.
type changeAction uint32

const (
	nameAdded changeAction = iota + 1
	nameRemoved
	fileModified
	renamedFrom
	renamedTo
)

// The offsets in that structure.
const (
	nextChangeAt   = 0
	changeActionAt = 4
	nameLengthAt   = 8
	changedNameAt  = 12
)

// change is one thing that happened to a path of the hoard.
type change struct {
	action changeAction
	path   string
}

// changeBatch is some changes under one root, in order.
type changeBatch struct {
	root    *Root
	changes []change
}

// parseChanges decodes the answer to one call. It stops at an entry that is cut short.
func parseChanges(root *Root, raw []byte) changeBatch {
	order := binary.LittleEndian
	batch := changeBatch{root: root}
	for len(raw) >= changedNameAt {
		length := int(order.Uint32(raw[nameLengthAt:]))
		if length > len(raw)-changedNameAt {
			break
		}
		units := make([]uint16, length/2)
		for i := range units {
			units[i] = order.Uint16(raw[changedNameAt+2*i:])
		}
		batch.changes = append(batch.changes, change{
			action: changeAction(order.Uint32(raw[changeActionAt:])),
			path:   tree.Join(root.To, strings.ReplaceAll(string(utf16.Decode(units)), `\`, "/")),
		})

		next := int(order.Uint32(raw[nextChangeAt:]))
		if next == 0 || next > len(raw) {
			break
		}
		raw = raw[next:]
	}
	return batch
}

// isRename reports whether two changes in a row are the halves of one. A move to another folder is told as a removal and an
// addition.
func isRename(first, second change) bool {
	if first.action == renamedFrom && second.action == renamedTo {
		return true
	}
	isMove := first.action == nameRemoved && second.action == nameAdded
	return isMove && first.path != second.path && tree.Base(first.path) == tree.Base(second.path)
}

// drain follows the changes that are told until the channel is closed.
func (s *scanner) drain(changes <-chan changeBatch) {
	if changes == nil {
		return
	}
	for batch := range changes {
		s.follow(batch)
	}
}

// follow records the renames of a batch, and looks at each file that it names as a scan would.
func (s *scanner) follow(batch changeBatch) {
	if s.previous == nil {
		return // The first scan was cut short, and the watcher is ending.
	}
	s.own.catchUp(time.Now())

	for i, current := range batch.changes {
		if current.action == nameRemoved || current.action == renamedFrom || !s.isSynced(current.path) {
			continue
		}
		// A rename from a name that is not synced is a download of hoard's, or a save through a temporary file.
		if i > 0 && isRename(batch.changes[i-1], current) && s.isSynced(batch.changes[i-1].path) {
			s.recordRename(batch.root, batch.changes[i-1].path, current.path)
		}
		s.lookAt(batch.root, current.path)
	}
}

// isSynced is false for what is reserved or ignored, and for all that lies in such a folder.
func (s *scanner) isSynced(path string) bool {
	for folder := range tree.Lineage(tree.Parent(path)) {
		if s.options.Ignore(folder, true) {
			return false
		}
	}
	return !tree.IsReserved(path) && !s.options.Ignore(path, false)
}

func (s *scanner) recordRename(root *Root, from, to string) {
	now := time.Now()
	if !s.own.claimRename(root, to, now) {
		s.events.Add(access.Event{Time: now.UnixNano(), Op: access.Rename, Path: from, To: to})
	}

	// The file keeps its times, which must not pass for a use under the new name.
	oldKey := fileKey{side: root.Side, path: from}
	if state, ok := s.previous[oldKey]; ok {
		s.previous[fileKey{side: root.Side, path: to}] = state
		delete(s.previous, oldKey)
	}
}

// lookAt records the access that one file's times show, so that neither a further change nor the next scan does so again.
func (s *scanner) lookAt(root *Root, path string) {
	info, err := os.Lstat(root.onDisk(path))
	if err != nil {
		return // It has gone already.
	}
	state, isFile := stateOf(fs.FileInfoToDirEntry(info))
	if !isFile {
		return
	}
	state.root = root

	key := fileKey{side: root.Side, path: path}
	s.recordChange(key, state)
	s.previous[key] = state
}
