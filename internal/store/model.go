package store

import (
	"slices"

	"github.com/dgraph-io/badger/v4"

	"hoard/internal/lock"
)

// The model is what choosing has learned from history. To the store it is only bytes, and a cache:
// it is dropped whenever an event that it should have seen is added or changed.
const (
	modelBlob = "model"
	// modelUntilKey holds HistoryInfo.ModelUntil. While it is zero the blob is not used.
	modelUntilKey = "model-until"
)

// Model returns what was learned from the events before HistoryInfo.ModelUntil, or nil. Both results
// come from one snapshot.
func (h *history) Model() ([]byte, HistoryInfo, error) {
	var info HistoryInfo
	model, err := read(h.db, func(txn *badger.Txn) ([]byte, error) {
		var err error
		info, err = readHistoryInfo(txn)
		if err != nil || info.ModelUntil == 0 {
			return nil, err
		}
		return readWholeBlob(txn, modelBlob)
	})
	return model, info, err
}

// SaveModel stores what was learned from the events before until. It does nothing if history has
// changed since the given revision, or is being changed.
func (h *history) SaveModel(model []byte, until, revision int64) error {
	locked, err := lock.Try(h.db.path(historyLock))
	if err != nil {
		return nil // The model is only a cache, and not worth waiting or failing for.
	}
	defer locked.Release()

	info, err := h.HistoryInfo()
	if err != nil {
		return err
	}
	if info.Revision != revision {
		return nil
	}

	chunks := slices.Collect(slices.Chunk(model, maxChunkSize))
	return h.db.withDB(func(db *badger.DB) error {
		if err := h.replaceModelBlob(db, chunks); err != nil {
			return err
		}
		return h.db.commit(db, []change{setInt(modelUntilKey, until)})
	})
}

// replaceModelBlob marks the model unusable before it touches the blob, so that a crash cannot leave
// one model's bytes with another's time. With no chunks it drops the model, bytes and all, since they name files that the
// user may want forgotten.
func (h *history) replaceModelBlob(db *badger.DB, chunks [][]byte) error {
	if err := h.db.commit(db, []change{setInt(modelUntilKey, 0)}); err != nil {
		return err
	}
	return h.db.saveBlob(db, modelBlob, chunks)
}
