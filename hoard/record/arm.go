package record

import "time"

// APFS notes a read in a file's access time only while that is earlier than the modification time. So it notes one read, and
// no more until the file is written. Such a file is *armed* again by setting its access time back.

// armAfter is how long after a read its file is armed again. Arming moves the change time, for which the next sync compares
// the file's content, so it is not done for each read. A night is enough to see a file that is used every day.
const armAfter = 8 * time.Hour

// armFunc sets a file's access time, and nothing else.
type armFunc func(name string, accessed time.Time) error

// armReadFiles arms those of the hoard's own files that are due, and notes their new state.
func (s *scanner) armReadFiles(files map[fileKey]fileState, now time.Time) {
	if s.arm == nil {
		return
	}
	for key, state := range files {
		isSpent := state.accessed >= state.modified
		if key.side != Local || !isSpent || now.Sub(time.Unix(0, state.accessed)) < armAfter {
			continue
		}

		// A file that cannot be armed is only not seen to be read.
		armed := time.Unix(0, state.modified).Add(-time.Second)
		if s.arm(state.root.onDisk(key.path), armed) == nil {
			state.accessed = armed.UnixNano()
			files[key] = state
		}
	}
}
