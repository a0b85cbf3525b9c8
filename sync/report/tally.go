package report

import (
	"sync/atomic"

	"hoard/sync/state"
)

// Counts is how far the transfers have got.
type Counts struct {
	Files      int64 `json:"files"`
	TotalFiles int64 `json:"total_files"`
	Bytes      int64 `json:"bytes"`
	TotalBytes int64 `json:"total_bytes"`
}

// Tally is a Progress that counts. The zero value is ready.
type Tally struct {
	files      atomic.Int64
	totalFiles atomic.Int64
	bytes      atomic.Int64
	totalBytes atomic.Int64
}

// Expect implements Progress.
func (t *Tally) Expect(files int, bytes int64) {
	t.totalFiles.Add(int64(files))
	t.totalBytes.Add(bytes)
}

// Transferred implements Progress.
func (t *Tally) Transferred(bytes int64) { t.bytes.Add(bytes) }

// Done implements Progress.
func (t *Tally) Done(action state.Action) {
	if action.Op.Transfers() {
		t.files.Add(1)
	}
}

// Counts returns the figures so far. Retries do not take them past the totals.
func (t *Tally) Counts() Counts {
	totalBytes := t.totalBytes.Load()
	return Counts{
		Files:      t.files.Load(),
		TotalFiles: t.totalFiles.Load(),
		Bytes:      min(t.bytes.Load(), totalBytes),
		TotalBytes: totalBytes,
	}
}
