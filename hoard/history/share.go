package history

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"hoard/hoard/history/formats"
	"hoard/internal/access"
	"hoard/internal/store"
	"hoard/internal/tree"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
	"hoard/sync/roots"
	"hoard/sync/state"
)

// SharedFolder holds shared history on the remote, as a gzipped trace for each machine and month. Each
// machine writes only in a folder of its own, so no two ever write the same file.
const SharedFolder = tree.Reserved + "/history"

// exchangeProgress is how far the exchange has got. It is stored, so its fields keep their names.
type exchangeProgress struct {
	Revision int64                        // of the history when it was last sent
	Sent     map[string][sha256.Size]byte // the checksums of this machine's files, by path
	Taken    map[string]state.Version     // the versions of the other machines' files, by path
}

func storedProgress(stored *store.Store) store.Cell[exchangeProgress] {
	return store.NewCell[exchangeProgress](stored, "sharing")
}

// Exchange shares history with the user's other machines through the remote.
type Exchange struct {
	store    *store.Store
	history  Log
	remote   driver.Remote
	progress store.Cell[exchangeProgress]
}

// Receive imports the other machines' files that have changed. A file that fails does not hold up the
// others, and is tried again next time.
func (x Exchange) Receive(ctx context.Context) error {
	files, err := x.otherMachinesFiles(ctx)
	if err != nil {
		return err
	}
	progress, err := x.progress.Get()
	if err != nil {
		return err
	}
	forgotten, err := x.history.forgotten.All()
	if err != nil {
		return err
	}

	var errs []error
	taken := map[string]state.Version{}
	for _, file := range files {
		if progress.Taken[file.Path] != file.Version {
			if err := x.receiveFile(ctx, file.Path, forgotten); err != nil {
				errs = append(errs, fmt.Errorf("%s: %w", file.Path, err))
				continue
			}
		}
		taken[file.Path] = file.Version
	}

	if !maps.Equal(taken, progress.Taken) {
		progress.Taken = taken
		errs = append(errs, x.progress.Set(progress))
	}
	return errors.Join(errs...)
}

func (x Exchange) receiveFile(ctx context.Context, path string, forgotten []forgottenPath) error {
	download, err := x.remote.Open(ctx, path, 0)
	if err != nil {
		return err
	}
	defer download.Close()

	result, err := formats.Read(download, formats.Options{})
	if err != nil {
		return err
	}
	events := slices.DeleteFunc(result.Events(), func(event access.Event) bool {
		return anyCovers(forgotten, &event)
	})
	events, err = x.history.AfterHorizon(events)
	if err != nil {
		return err
	}
	for i := range events {
		events[i].Shared = true
	}

	// These go straight to the store, because another machine's misses are not this one's to review.
	_, err = x.store.AddEvents(events)
	return err
}

// Send brings this machine's files up to date, if the history has changed since it last did. It calls announce before
// it changes any.
func (x Exchange) Send(ctx context.Context, announce func()) error {
	if err := x.history.Drain(); err != nil {
		return err
	}
	progress, err := x.progress.Get()
	if err != nil {
		return err
	}
	info, err := x.store.HistoryInfo()
	if err != nil {
		return err
	}
	if info.Revision == progress.Revision {
		return nil
	}

	files, err := x.packOwnHistory()
	if err != nil {
		return err
	}
	progress.Sent, err = x.replaceOwnFiles(ctx, files, progress.Sent, sync.OnceFunc(announce))
	if err != nil {
		return err
	}
	progress.Revision = info.Revision
	return x.progress.Set(progress)
}

// replaceOwnFiles uploads the files that differ from those sent before, and removes those of months that
// have been forgotten. It returns the new checksums.
func (x Exchange) replaceOwnFiles(
	ctx context.Context, files map[string][]byte, sentBefore map[string][sha256.Size]byte, announce func(),
) (map[string][sha256.Size]byte, error) {
	sent := map[string][sha256.Size]byte{}
	for path, content := range files {
		sent[path] = sha256.Sum256(content)
		if sent[path] == sentBefore[path] {
			continue
		}
		announce()
		if err := remote.WriteFile(ctx, x.remote, path, content); err != nil {
			return nil, err
		}
	}

	for path := range sentBefore {
		if _, ok := sent[path]; ok {
			continue
		}
		announce()
		err := x.remote.Remove(ctx, path)
		if err != nil && !errors.Is(err, state.ErrAbsent) {
			return nil, err
		}
	}
	return sent, nil
}

// packOwnHistory returns the files that this machine should have on the remote, by path.
func (x Exchange) packOwnHistory() (map[string][]byte, error) {
	folder, err := x.ownFolder()
	if err != nil {
		return nil, err
	}

	packer := &monthPacker{folder: folder, files: map[string][]byte{}}
	if err := x.store.Events(0, math.MaxInt64, packer.add); err != nil {
		return nil, err
	}
	if err := packer.finishMonth(); err != nil {
		return nil, err
	}
	return packer.files, nil
}

// Withdraw removes this machine's files from the remote, as many as it can. It forgets the progress in
// any case, so that sharing again sends everything.
func (x Exchange) Withdraw(ctx context.Context) error {
	folder, err := x.ownFolder()
	if err != nil {
		return err
	}

	listing, err := state.ListIfThere(ctx, x.remote, folder)
	errs := []error{err}
	for _, file := range listing.Files {
		errs = append(errs, x.remote.Remove(ctx, file.Path))
	}
	errs = append(errs, x.progress.Set(exchangeProgress{}))
	return errors.Join(errs...)
}

func (x Exchange) ownFolder() (string, error) {
	device, err := roots.DeviceName(x.store)
	return SharedFolder + "/" + device, err
}

func (x Exchange) otherMachinesFiles(ctx context.Context) ([]state.RemoteFile, error) {
	own, err := x.ownFolder()
	if err != nil {
		return nil, err
	}
	listing, err := state.ListIfThere(ctx, x.remote, SharedFolder)
	if err != nil {
		return nil, err
	}

	isOwn := func(file state.RemoteFile) bool { return tree.Within(file.Path, own) }
	return slices.DeleteFunc(listing.Files, isOwn), nil
}

// monthPacker writes events, given in order, as a gzipped trace for each month.
type monthPacker struct {
	folder string
	files  map[string][]byte // the finished months, by path

	// These belong to the month that is being written. The path is empty before the first.
	path       string
	content    *bytes.Buffer
	compressor *gzip.Writer
	trace      *formats.Writer
}

// add takes a batch from the store. A batch lies within one hour, and so within one month.
func (p *monthPacker) add(batch []access.Event) error {
	// Another machine's events are that machine's to share, and a close is not a use.
	batch = slices.DeleteFunc(batch, func(event access.Event) bool {
		return event.Shared || event.Op == access.Close
	})
	if len(batch) == 0 {
		return nil
	}

	month := time.Unix(0, batch[0].Time).UTC().Format("2006-01")
	path := p.folder + "/" + month + ".csv.gz"
	if path != p.path {
		if err := p.finishMonth(); err != nil {
			return err
		}
		p.startMonth(path)
	}
	return p.trace.Write(batch)
}

func (p *monthPacker) startMonth(path string) {
	p.path = path
	p.content = &bytes.Buffer{}
	p.compressor = gzip.NewWriter(p.content)
	p.trace = formats.NewWriter(p.compressor)
}

func (p *monthPacker) finishMonth() error {
	if p.path == "" {
		return nil
	}

	if err := p.trace.Flush(); err != nil {
		return err
	}
	if err := p.compressor.Close(); err != nil {
		return err
	}
	p.files[p.path] = p.content.Bytes()
	return nil
}

// ExchangeThrough returns the exchange of this history by way of a remote.
func (l Log) ExchangeThrough(connection driver.Remote) Exchange {
	return Exchange{store: l.store, history: l, remote: connection, progress: storedProgress(l.store)}
}

// ForgetSharing has the next exchange send everything again.
func ForgetSharing(stored *store.Store) error {
	return storedProgress(stored).Set(exchangeProgress{})
}
