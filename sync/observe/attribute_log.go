package observe

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	"hoard/internal/parallel"
	"hoard/internal/tree"
	"hoard/sync/attributes"
	"hoard/sync/state"
)

// segmentName is the shape of the names that rand.Text gives.
var segmentName = regexp.MustCompile(`^[A-Z2-7]{1,64}$`)

// ReadLog brings this machine's copy of the log up to date. It takes one listing, and a download for each new segment.
func (o Observer) ReadLog(ctx context.Context) error {

	// If a segment has gone since it was listed, another machine has merged it into one that a second listing shows.
	err := o.fetchSegments(ctx)
	if errors.Is(err, state.ErrAbsent) {
		err = o.fetchSegments(ctx)
	}
	if err != nil && !state.IsFatal(err) {
		o.Reporter.Notice(state.AttributeFolder, "could not be read, so files may lack their modes and dates: "+err.Error())
		return nil
	}
	return err
}

func (o Observer) fetchSegments(ctx context.Context) error {
	listing, err := o.Remote.List(ctx, state.AttributeFolder)
	if err != nil && !errors.Is(err, state.ErrAbsent) {
		return err
	}
	copied, err := o.Log.Names()
	if err != nil {
		return err
	}

	var listed []string
	for _, file := range listing.Files {
		if name := tree.Rebase(file.Path, state.AttributeFolder, ""); segmentName.MatchString(name) {
			listed = append(listed, name)
		}
	}
	added := slices.DeleteFunc(slices.Clone(listed), func(name string) bool { return slices.Contains(copied, name) })
	err = parallel.Each(ctx, o.Workers, len(added), func(ctx context.Context, i int) error { return o.fetchSegment(ctx, added[i]) })
	if err != nil {
		return err
	}

	for _, name := range copied {
		if !slices.Contains(listed, name) && !strings.HasSuffix(name, state.UnsentSuffix) {
			_ = o.Log.Remove(name) // Its entries are old, and lose to any newer ones.
		}
	}
	return nil
}

// fetchSegment skips one that cannot be decoded. It may still be arriving, or be of a later release.
func (o Observer) fetchSegment(ctx context.Context, name string) error {
	segment, err := state.ReadSmallFile(ctx, o.Remote, tree.Join(state.AttributeFolder, name), attributes.MaxSegmentSize)
	if err != nil {
		return err
	}
	if _, err := attributes.Decode(segment); err != nil {
		return nil //nolint:nilerr // The next run tries it again.
	}
	return o.Log.Write(name, segment)
}
