package store

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"

	"hoard/internal/text"
	"hoard/sync/local"
	"hoard/sync/state"
)

// Badger's defaults suit a server with gigabytes of data. These suit a small database
// that is opened often, on a laptop.
const (
	// memTableSize also bounds a transaction, which Badger holds to 15% of it.
	memTableSize  = 8 << 20
	memTableCount = 2
	// valueLogThreshold is the most that Badger allows. It is above maxChunkSize, which keeps values
	// out of the value log, where deleted ones would linger.
	valueLogThreshold = 1 << 20
	valueLogFileSize  = 16 << 20
	// compactorCount is the fewest that Badger allows, short of none.
	compactorCount = 2
)

// A write needs this much free space. With less, Badger could be killed in mid-write.
const (
	// spaceHeadroom is for Badger's own files.
	spaceHeadroom = 2 << 20
	// spacePerByte allows for each byte being in the log, in a table, and in a compacted table.
	spacePerByte = 3
)

// openBadger opens the database. The caller holds its lock.
func (d *database) openBadger() (*badger.DB, error) {
	// Both are reported, as a full disk is often why the format cannot be written.
	formatErr := d.CheckFormat()
	spaceErr := d.checkSpace(0)
	if err := errors.Join(formatErr, spaceErr); err != nil {
		return nil, err
	}

	if err := d.prepareFiles(); err != nil {
		return nil, fmt.Errorf("the state cannot be opened (%w); nothing in it is known to be damaged, so close any "+
			"program that is using that file, or make it yours again, and run again", err)
	}

	db, err := badger.Open(d.badgerOptions())
	if err != nil {
		return nil, fmt.Errorf(
			"the state in %s cannot be opened (%w); if it is damaged, remove that folder: "+
				"only history is lost, and the next sync deletes nothing, but it makes a conflict of each unsent edit",
			d.path(databaseFolder), err)
	}
	return db, nil
}

// prepareFiles finds the causes of a failure to open that are no damage, since Badger's own errors do not tell them apart.
//
// It also removes the empty logs that a crash can leave. Badger fails on each one, and keeps it mapped, so that on Windows no
// later attempt in the same process can succeed.
func (d *database) prepareFiles() error {
	entries, err := os.ReadDir(d.path(databaseFolder))
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}

	for _, entry := range entries {
		path := filepath.Join(d.path(databaseFolder), entry.Name())
		if !entry.Type().IsRegular() {
			continue
		}
		size, err := sizeIfWritable(path)
		isLog := filepath.Ext(path) == logExtension || filepath.Ext(path) == valueLogExtension
		if err == nil && isLog && size == 0 {
			err = os.Remove(path)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// sizeIfWritable opens a file as Badger will.
func sizeIfWritable(path string) (int64, error) {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	return file.Seek(0, io.SeekEnd)
}

func (d *database) badgerOptions() badger.Options {
	return badger.DefaultOptions(d.path(databaseFolder)).
		WithLogger(nil).
		WithMetricsEnabled(false).
		// The engine acts on an intent as soon as it is saved, so that must survive a power cut.
		WithSyncWrites(true).
		// A damaged baseline must be an error, and never a wrong answer.
		WithChecksumVerificationMode(options.OnBlockRead).
		WithDetectConflicts(false).
		WithMemTableSize(memTableSize).
		WithNumMemtables(memTableCount).
		WithValueThreshold(valueLogThreshold).
		WithValueLogFileSize(valueLogFileSize).
		// Tables that are not compressed are read where they are mapped, and need no cache.
		WithCompression(options.None).
		WithBlockCacheSize(0).
		WithNumCompactors(compactorCount).
		WithCompactL0OnClose(d.shouldCompactOnClose())
}

// checkSpace returns state.ErrNoSpace unless there is room to write size bytes. Badger writes to
// mapped files, so a full disk would kill the process instead of failing a call.
func (d *database) checkSpace(size int) error {
	space, err := local.SpaceAt(d.dir)

	// Refusing a disk that cannot be measured would make hoard useless on it. At worst the process
	// is killed, which it is built to survive.
	measured := err == nil && space.Total > 0
	needed := spaceHeadroom + spacePerByte*int64(size)
	if measured && space.Free < needed {
		return fmt.Errorf("%w: only %s is free for hoard's state in %s; free some space and run again",
			state.ErrNoSpace, text.Size(space.Free), d.dir)
	}
	return nil
}
