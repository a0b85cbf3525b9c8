package local

import (
	"fmt"

	"github.com/dustin/go-humanize"

	"hoard/sync/state"
)

// Space describes a file system, in bytes.
type Space struct {
	// Total is its size. Some network and FUSE file systems do not know it, and give zero.
	Total int64
	// Free is how much of it this user may still fill.
	Free int64
}

// SpaceAt measures the file system that holds a folder.
func SpaceAt(path string) (Space, error) {
	top, err := openTop(path)
	if err != nil {
		return Space{}, fmt.Errorf("measuring the disk of %s: %w", path, err)
	}
	defer top.close()

	return top.space()
}

// reserve sets size bytes aside for a staged file, or returns state.ErrNoSpace if that would leave
// less than the floor. It counts what other staged files have yet to write, so that transfers that
// start together cannot each claim the same room.
func (f *Folder) reserve(size int64) error {
	f.reserving.Lock()
	defer f.reserving.Unlock()

	// The promises are read before the disk is measured. In the other order, bytes that were written in
	// between would be counted in neither.
	needed := f.reserved.Load() + size
	space, err := f.top.space()

	// A disk that cannot be measured is still usable. If it fills, the write itself says so.
	measured := err == nil && space.Total > 0
	if !measured || space.Free-needed >= f.Floor.Load() {
		f.reserved.Add(size)
		return nil
	}

	return fmt.Errorf(
		"%w: %s is free, %s more is needed, and %s must stay free; "+
			"free some space, empty the trash, or lower the quota",
		state.ErrNoSpace,
		humanize.Bytes(uint64(space.Free)),
		humanize.Bytes(uint64(needed)),
		humanize.Bytes(uint64(f.Floor.Load())),
	)
}

// markNoSpace wraps the error of a full disk or an exhausted disk quota in state.ErrNoSpace. It
// returns any other error, or nil, as it is.
func markNoSpace(err error) error {
	if isFull(err) {
		return fmt.Errorf("%w; free some space and run again: %w", state.ErrNoSpace, err)
	}
	return err
}
