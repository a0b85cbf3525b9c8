package roots

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync"
	"time"

	"hoard/internal/lock"
	"hoard/internal/store"
	"hoard/internal/tree"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

const (
	// generationFile holds the folder's count, in decimal.
	generationFile = tree.Reserved + "/generation"
	// maxGenerationFile is how many bytes of it are read, which is more than any int64 takes.
	maxGenerationFile = 32
)

// generation is the state's count. The folder's is written after Begun and before Ended, so a crash
// leaves it between the two. It is stored, so its fields keep their names.
type generation struct{ Begun, Ended int64 }

// Generations counts the changes to the baseline, once in the folder and once in the state. If
// either is restored from a backup alone the counts differ. Without them, the baseline would read the
// files that differ as deletes.
type Generations struct {
	inState  store.Cell[generation]
	folder   driver.Remote
	lockPath string
}

// read returns both counts.
func (g Generations) read(ctx context.Context) (inState generation, inFolder int64, err error) {
	held, err := lock.Wait(ctx, g.lockPath)
	if err != nil {
		return generation{}, 0, err
	}
	defer held.Release()
	return g.readLocked(ctx)
}

func (g Generations) readLocked(ctx context.Context) (inState generation, inFolder int64, err error) {
	inState, stateErr := g.inState.Get()
	inFolder, folderErr := g.readFolder(ctx)
	return inState, inFolder, errors.Join(stateErr, folderErr)
}

func (g Generations) readFolder(ctx context.Context) (int64, error) {
	content, err := state.ReadSmallFile(ctx, g.folder, generationFile, maxGenerationFile)
	if err != nil && !errors.Is(err, state.ErrAbsent) {
		return 0, err
	}
	// What is not a number counts as zero. The folder then looks old, and a guard stops the run.
	count, _ := strconv.ParseInt(strings.TrimSpace(string(content)), 10, 64)
	return count, nil
}

// advance counts one more change. If the counts already show that one half was restored it leaves them, so that
// the next run sees that too.
func (g Generations) advance(ctx context.Context) error {
	return g.advanceIf(ctx, func(inState generation, inFolder int64) bool {
		return inState.Ended <= inFolder && inFolder <= inState.Begun
	})
}

// restart makes the counts agree, whatever they were. The baseline must have been forgotten.
func (g Generations) restart(ctx context.Context) error {
	return g.advanceIf(ctx, func(generation, int64) bool { return true })
}

func (g Generations) advanceIf(ctx context.Context, allowed func(inState generation, inFolder int64) bool) error {
	held, err := lock.Wait(ctx, g.lockPath)
	if err != nil {
		return err
	}
	defer held.Release()

	inState, inFolder, err := g.readLocked(ctx)
	if err != nil || !allowed(inState, inFolder) {
		return err
	}

	next := max(inState.Begun, inFolder) + 1
	if err := g.inState.Set(generation{Begun: next, Ended: min(inState.Ended, inFolder)}); err != nil {
		return err
	}

	content := strconv.FormatInt(next, 10) + "\n"
	if err := remote.WriteFile(ctx, g.folder, generationFile, []byte(content)); err != nil {
		// A folder too full to take the count is no reason to stop, as the run may be about to free space.
		// Its old count still lies between Ended and Begun, just as after a crash.
		return nil
	}
	return g.inState.Set(generation{Begun: next, Ended: next})
}

// countingInterval is how far the count may lag behind the baseline. Counting costs three flushes, which would be
// felt if a mount paid them for every file that it fetches.
const countingInterval = time.Second

// CountingStore advances the generation as records are saved: before the first, at intervals while more follow, and
// after the last. A backup made at any time, even in the middle of a run or a mount, then has a lower count than the
// baseline that describes later files. A run with nothing to do writes nothing.
type CountingStore struct {
	*store.Store
	Counts Generations

	mu        sync.Mutex
	countedAt time.Time
	uncounted *time.Timer // set while a saved record has not been counted
}

// SaveRecords counts the change before it is made.
func (j *CountingStore) SaveRecords(records ...state.Record) error {
	if err := j.noteChange(); err != nil {
		return err
	}
	return j.Store.SaveRecords(records...)
}

func (j *CountingStore) noteChange() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if time.Since(j.countedAt) >= countingInterval {
		return j.count()
	}
	if j.uncounted == nil {
		// If this count fails, the next record's count reports the cause.
		j.uncounted = time.AfterFunc(countingInterval, func() { _ = j.Flush() })
	}
	return nil
}

// Flush counts the records that have been saved since the last count.
func (j *CountingStore) Flush() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.uncounted == nil {
		return nil
	}
	return j.count()
}

func (j *CountingStore) count() error {
	if j.uncounted != nil {
		j.uncounted.Stop()
		j.uncounted = nil
	}
	j.countedAt = time.Now()
	// An interrupted run still records what it has done, so the count does not end with the run's context.
	return j.Counts.advance(context.Background())
}
