package hoard

import (
	"context"
	"errors"
	"io"
	"strconv"
	"strings"
	"sync"

	"hoard/internal/remote"
	"hoard/internal/store"
	"hoard/internal/tree"
	hsync "hoard/sync"
)

// The folder and the state each count the runs that changed them. If either is restored from a
// backup alone the counts differ, and the baseline would read the difference as deletes.
const generationFile = tree.Reserved + "/generation"

// generation is the state's count. The folder's is written between Begun and Ended, so a crash
// leaves it at one or the other.
type generation struct{ Begun, Ended int64 }

func (h *Hoard) generation() store.Cell[generation] {
	return store.NewCell[generation](h.store, "generation")
}

func (s *session) folderGeneration() (int64, error) {
	file, _, err := s.folder.Open(generationFile)
	if errors.Is(err, hsync.ErrAbsent) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, 32))
	count, _ := strconv.ParseInt(strings.TrimSpace(string(content)), 10, 64) // nonsense counts as old
	return count, err
}

// checkGeneration needs the run lock.
func (s *session) checkGeneration(ctx context.Context) error {
	known, knownErr := s.hoard.generation().Get()
	found, err := s.folderGeneration()
	switch err = errors.Join(knownErr, err); {
	case err != nil:
		return err
	case found > known.Begun: // older state is as good as lost state
		return s.rebind(ctx)
	case found < known.Ended:
		return &GuardError{Saw: s.hoard.Settings.Folder + " is an older copy of itself, perhaps restored from a backup", Advice: adviseRoot}
	}
	return nil
}

// advance counts one more run. A folder too full to take the count is no reason to stop.
func (s *session) advance(ctx context.Context) error {
	known, knownErr := s.hoard.generation().Get()
	found, err := s.folderGeneration()
	if err = errors.Join(knownErr, err); err != nil {
		return err
	}
	next := max(known.Begun, found) + 1
	if err := s.hoard.generation().Set(generation{next, min(known.Ended, found)}); err != nil {
		return err
	}
	if remote.WriteFile(ctx, s.near, generationFile, []byte(strconv.FormatInt(next, 10)+"\n")) != nil {
		return nil //nolint:nilerr // see above
	}
	return s.hoard.generation().Set(generation{next, next})
}

// counted is a journal that advances the generation before its first record.
type counted struct {
	hsync.Journal
	advance func() error
}

func (s *session) countedJournal() counted {
	return counted{s.hoard.store, sync.OnceValue(func() error { return s.advance(context.Background()) })}
}

func (c counted) SaveRecords(records ...hsync.Record) error {
	if err := c.advance(); err != nil {
		return err
	}
	return c.Journal.SaveRecords(records...)
}
