package local

import (
	"fmt"

	"github.com/dustin/go-humanize"

	"hoard/sync/local/handle"
	"hoard/sync/state"
)

// SpaceAt measures the file system that holds a folder.
func SpaceAt(path string) (handle.Space, error) {
	top, err := handle.Open(path)
	if err != nil {
		return handle.Space{}, fmt.Errorf("measuring the disk of %s: %w", path, err)
	}
	defer top.Close()

	return top.Space()
}

// reserve sets size bytes aside for a staged file, or returns state.ErrNoSpace if that would leave
// less than the floor. It counts what other staged files have yet to write, so that transfers that
// start together cannot each claim the same room.
func (s *stager) reserve(size int64) error {
	s.reserving.Lock()
	defer s.reserving.Unlock()

	// The promises are read before the disk is measured. In the other order, bytes that were written in
	// between would be counted in neither.
	needed := s.reserved.Load() + size
	space, err := s.root.top.Space()

	// A disk that cannot be measured is still usable. If it fills, the write itself says so.
	measured := err == nil && space.Total > 0
	if !measured || space.Free-needed >= s.Floor.Load() {
		s.reserved.Add(size)
		return nil
	}

	return fmt.Errorf(
		"%w: %s is free, %s more is needed, and %s must stay free; "+
			"free some space, empty the trash, or lower the quota",
		state.ErrNoSpace,
		humanize.Bytes(uint64(space.Free)),
		humanize.Bytes(uint64(needed)),
		humanize.Bytes(uint64(s.Floor.Load())),
	)
}
