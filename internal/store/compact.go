package store

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/dgraph-io/badger/v4"
)

// Each run that writes leaves a table file, and a short run ends before Badger's compactors wake. So
// the store asks for compaction itself once small tables pile up. Lower counts would have more runs pay for a
// compaction, and higher ones make every opening slower.
const (
	smallTableSize = 128 << 10
	// compactAbove is how many small tables may lie before the database compacts as it closes.
	compactAbove = 3
	// gatherAbove is how many may lie before that compaction is made to take in every table.
	gatherAbove = 8
)

// keySpaceEnds deletes two keys that sort before and after all that are in use. Badger compacts only
// where new keys overlap old ones, so writing these brings every table in.
var keySpaceEnds = []change{deletion("\x01"), deletion("\xff")}

func (d *database) shouldCompactOnClose() bool {
	return d.countSmallTables() > compactAbove || d.scrubbing.Load()
}

// gatherSmallTables has the next compaction merge small tables that overlap nothing, if there are many.
func (d *database) gatherSmallTables(db *badger.DB) {
	if d.countSmallTables() > gatherAbove {
		_ = d.commit(db, keySpaceEnds) // Tidying can wait if this fails.
	}
}

// countSmallTables leaves out what it cannot read, which at worst puts off a compaction.
func (d *database) countSmallTables() int {
	entries, _ := os.ReadDir(d.path(databaseFolder))

	count := 0
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) != tableExtension {
			continue
		}
		info, err := entry.Info()
		if err == nil && info.Size() < smallTableSize {
			count++
		}
	}
	return count
}

// Scrub rewrites the database's files, so that what was deleted is no longer in them. Forgetting
// history needs it, since a delete alone only hides a value.
func (d *database) Scrub() error {
	// Badger drops a deleted value only once a later read has ended, hence two rounds.
	for range 2 {
		if err := d.scrubRound(); err != nil {
			return err
		}
	}
	defer d.scrubbing.Store(false)

	const workers = 1
	return d.withDB(func(db *badger.DB) error { return db.Flatten(workers) })
}

// scrubRound writes across every table, reads, and closes the database.
func (d *database) scrubRound() error {
	roundErr := d.withDB(func(db *badger.DB) error {
		d.scrubbing.Store(true)
		writeErr := d.commit(db, keySpaceEnds)
		readErr := db.View(func(*badger.Txn) error { return nil })
		return errors.Join(writeErr, readErr)
	})
	closeErr := d.Close()
	return errors.Join(roundErr, closeErr)
}
