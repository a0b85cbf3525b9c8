package hoard

import (
	"context"
	"errors"
	"slices"
	"time"

	"hoard/hoard/session"
	"hoard/hoard/site"
	"hoard/internal/tree"
	"hoard/sync/state"
	"hoard/sync/trash"
)

// Sides picks the local side, the remote, or both.
type Sides uint8

// The sides.
const (
	LocalSide Sides = 1 << iota
	RemoteSide
)

var sidesNames = [...]string{
	0:                      "none",
	LocalSide:              "local",
	RemoteSide:             "remote",
	LocalSide | RemoteSide: "both",
}

func (s Sides) String() string {
	return sidesNames[s]
}

// MarshalText gives the name used in JSON.
func (s Sides) MarshalText() ([]byte, error) {
	return []byte(s.String()), nil
}

func (s Sides) has(side Sides) bool {
	return s&side != 0
}

// Trashed is a file in one side's trash.
type Trashed struct {
	trash.Entry
	Side       Sides  `json:"side"`
	RestoredTo string `json:"restored_to,omitempty"`
}

// Trash lists the trash, newest first, and says which sides it could reach.
func (h *Hoard) Trash(ctx context.Context, sides Sides) (entries []Trashed, reached Sides, err error) {
	bins, err := openTrash(ctx, h.Site, sides, session.Options{DryRun: true})
	if err != nil {
		return nil, 0, err
	}
	defer bins.close()
	return usersFiles(bins.entries), bins.reached, nil
}

// usersFiles leaves out the manifests, which are hoard's own.
func usersFiles(entries []Trashed) []Trashed {
	return slices.DeleteFunc(slices.Clone(entries), func(entry Trashed) bool { return tree.IsOwn(entry.Path) })
}

// EmptyTrash deletes for good what was trashed longer ago than olderThan.
func (h *Hoard) EmptyTrash(
	ctx context.Context, sides Sides, olderThan time.Duration, dryRun bool,
) (emptied []Trashed, reached Sides, err error) {
	bins, err := openTrash(ctx, h.Site, sides, session.Options{DryRun: dryRun})
	if err != nil {
		return nil, 0, err
	}
	defer bins.close()

	// With no age given everything goes, even what a fast clock has dated in the future.
	old := slices.DeleteFunc(bins.entries, func(entry Trashed) bool {
		return olderThan > 0 && h.Now().Sub(entry.Trashed) < olderThan
	})
	if dryRun {
		return usersFiles(old), bins.reached, nil
	}
	return usersFiles(old), bins.reached, bins.purge(ctx, old)
}

// trashBins is the trash of the sides that were wanted and could be reached.
type trashBins struct {
	session *session.Session
	reached Sides
	entries []Trashed // newest first
}

// openTrash lists the trash of some sides. If both are wanted and the remote is unreachable, it goes on
// with the local one. The roots are not checked, since the trash does not depend on the baseline.
func openTrash(ctx context.Context, place *site.Site, sides Sides, options session.Options) (*trashBins, error) {
	s, err := session.OpenLocked(ctx, place, options)
	if err != nil {
		return nil, err
	}

	bins := &trashBins{session: s, reached: sides, entries: []Trashed{}}
	if err := bins.reachRemote(ctx); err != nil {
		bins.close()
		return nil, err
	}
	if err := bins.list(ctx); err != nil {
		bins.close()
		return nil, err
	}
	return bins, nil
}

func (b *trashBins) close() {
	b.session.Close()
}

func (b *trashBins) reachRemote(ctx context.Context) error {
	if !b.reached.has(RemoteSide) {
		return nil
	}

	err := b.session.Reach(ctx)
	if errors.Is(err, state.ErrUnreachable) && b.reached != RemoteSide {
		b.reached = LocalSide
		return nil
	}
	return err
}

func (b *trashBins) storage(side Sides) trash.Side {
	if side == LocalSide {
		return b.session.OwnFiles
	}
	return b.session.Remote
}

func (b *trashBins) list(ctx context.Context) error {
	for _, side := range []Sides{LocalSide, RemoteSide} {
		if !b.reached.has(side) {
			continue
		}

		entries, err := trash.List(ctx, b.storage(side))
		if err != nil {
			return err
		}
		for _, entry := range entries {
			b.entries = append(b.entries, Trashed{Entry: entry, Side: side})
		}
	}

	slices.SortStableFunc(b.entries, func(x, y Trashed) int { return y.Trashed.Compare(x.Trashed) })
	return nil
}

// purge deletes entries for good. A failure on one side does not hold up the other.
func (b *trashBins) purge(ctx context.Context, entries []Trashed) error {
	bySide := map[Sides][]trash.Entry{}
	for _, entry := range entries {
		bySide[entry.Side] = append(bySide[entry.Side], entry.Entry)
	}

	var errs []error
	for side, onSide := range bySide {
		errs = append(errs, trash.Purge(ctx, b.storage(side), onSide))
	}
	return errors.Join(errs...)
}

// PathsOf returns where some trashed files were.
func PathsOf(entries []Trashed) []string {
	paths := make([]string, len(entries))
	for i, entry := range entries {
		paths[i] = entry.Path
	}
	return paths
}
