package hoard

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
	"time"

	"hoard/internal/history"
	"hoard/internal/remote"
	"hoard/internal/store"
	"hoard/internal/tree"
	hsync "hoard/sync"
)

// Shared history is a gzipped trace for each machine and month. Each machine writes only its own
// files, so no two ever write the same one.
const sharedFolder = tree.Reserved + "/history"

// sharing is how far the exchange has got.
type sharing struct {
	Revision int64                    // of the history when it was last sent
	Sent     map[string][32]byte      // by name
	Taken    map[string]hsync.Version // by name
}

func (h *Hoard) sharing() store.Cell[sharing] { return store.NewCell[sharing](h.store, "sharing") }

func (s *session) ownSharedFolder() (string, error) {
	bound, err := s.hoard.binding().Get()
	return sharedFolder + "/" + bound.Device, err
}

func (s *session) listShared(ctx context.Context, folder string) ([]hsync.RemoteFile, error) {
	listing, err := s.far.List(ctx, folder)
	if errors.Is(err, hsync.ErrAbsent) {
		return nil, nil
	}
	return listing.Files, err
}

// takeSharedHistory imports the other machines' files that have changed.
func (s *session) takeSharedHistory(ctx context.Context) error {
	h := s.hoard
	own, ownErr := s.ownSharedFolder()
	state, stateErr := h.sharing().Get()
	forgotten, forgottenErr := h.forgettings().All()
	files, err := s.listShared(ctx, sharedFolder)
	if err := errors.Join(ownErr, stateErr, forgottenErr, err); err != nil {
		return err
	}
	taken := map[string]hsync.Version{}
	var failures []error
	for _, file := range files {
		if tree.Within(file.Path, own) {
			continue
		}
		if state.Taken[file.Path] != file.Version {
			if err := s.takeShared(ctx, file.Path, forgotten); err != nil {
				failures = append(failures, fmt.Errorf("%s: %w", file.Path, err))
				continue
			}
		}
		taken[file.Path] = file.Version
	}
	if !maps.Equal(taken, state.Taken) {
		state.Taken = taken
		failures = append(failures, h.sharing().Set(state))
	}
	return errors.Join(failures...)
}

func (s *session) takeShared(ctx context.Context, name string, forgotten []forgetting) error {
	download, err := s.far.Open(ctx, name, 0)
	if err != nil {
		return err
	}
	defer download.Close()
	result, err := history.Read(download, history.Options{})
	if err != nil {
		return err
	}
	events, err := s.hoard.afterHorizon(slices.DeleteFunc(result.Events, func(e history.Event) bool {
		return slices.ContainsFunc(forgotten, func(f forgetting) bool { return f.covers(&e) })
	}))
	if err != nil {
		return err
	}
	for i := range events {
		events[i].Shared = true
	}
	_, err = s.hoard.store.AddEvents(events)
	return err
}

// shareHistory brings this machine's files up to date, and removes those of months that it has forgotten.
func (s *session) shareHistory(ctx context.Context) error {
	h := s.hoard
	drainErr := h.drain()
	own, ownErr := s.ownSharedFolder()
	state, stateErr := h.sharing().Get()
	info, err := h.store.HistoryInfo()
	if err := errors.Join(drainErr, ownErr, stateErr, err); err != nil || info.Revision == state.Revision {
		return err
	}
	months, err := h.ownMonths(own)
	if err != nil {
		return err
	}
	sent := map[string][32]byte{}
	for name, packed := range months {
		if sent[name] = sha256.Sum256(packed); sent[name] != state.Sent[name] {
			if err := remote.WriteFile(ctx, s.far, name, packed); err != nil {
				return err
			}
		}
	}
	for name := range state.Sent {
		if _, kept := sent[name]; !kept {
			if err := s.far.Remove(ctx, name); err != nil && !errors.Is(err, hsync.ErrAbsent) {
				return err
			}
		}
	}
	state.Revision, state.Sent = info.Revision, sent
	return h.sharing().Set(state)
}

func (h *Hoard) ownMonths(folder string) (map[string][]byte, error) {
	months := map[string][]byte{}
	var packed bytes.Buffer
	var zipper *gzip.Writer
	var trace *history.Writer
	current := ""
	finish := func() error {
		if current == "" {
			return nil
		}
		err := errors.Join(trace.Flush(), zipper.Close())
		months[current], packed = packed.Bytes(), bytes.Buffer{}
		return err
	}
	err := h.store.Events(0, math.MaxInt64, func(batch []history.Event) error { // a batch lies within one hour
		if batch = slices.DeleteFunc(batch, func(e history.Event) bool { return e.Shared || e.Op == history.Close }); len(batch) == 0 {
			return nil
		}
		if name := folder + time.Unix(0, batch[0].Time).UTC().Format("/2006-01") + ".csv.gz"; name != current {
			if err := finish(); err != nil {
				return err
			}
			current, zipper = name, gzip.NewWriter(&packed)
			trace = history.NewWriter(zipper)
		}
		return trace.Write(batch)
	})
	return months, errors.Join(err, finish())
}

// ShareHistory turns the exchange of history on or off. Turning it off removes this machine's
// history from the remote.
func (h *Hoard) ShareHistory(ctx context.Context, share bool) error {
	if err := h.Settings.SetShareHistory(share); err != nil || share {
		return err
	}
	return h.online(ctx, RunOptions{}, func(s *session) error {
		own, err := s.ownSharedFolder()
		if err != nil {
			return err
		}
		files, err := s.listShared(ctx, own)
		for _, file := range files {
			err = errors.Join(err, s.far.Remove(ctx, file.Path))
		}
		return errors.Join(err, h.sharing().Set(sharing{}))
	})
}
