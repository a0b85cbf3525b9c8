package roots

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"hoard/internal/store"
	"hoard/internal/tree"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

const (
	// RemoteGenerationsFolder has two files for each machine, which only that machine writes. It writes them in
	// turn, because some servers lose a file whose upload fails, and a count must never seem to go back for that.
	RemoteGenerationsFolder = tree.Reserved + "/generations"

	// maxLostRanges is how many restores a machine's file remembers. Another machine would have to sleep through more
	// than that to miss one.
	maxLostRanges = 16

	// maxCountFile is far more than a count and its lost ranges take.
	maxCountFile = 4 << 10
)

// remoteCount is the content of one file. Every release must be able to read it.
type remoteCount struct {
	Count int64 `json:"count"`

	// Lost is the counts that restores have undone. The machine counts on past them, which would otherwise hide a
	// restore from the machines that had seen one of them.
	Lost []countRange `json:"lost,omitempty"`
}

// countRange is the counts above After, up to and including Through.
type countRange struct {
	After   int64 `json:"after"`
	Through int64 `json:"through"`
}

// follows reports whether a remote that shows this count still has all that it had at an earlier one.
func (c remoteCount) follows(earlier int64) bool {
	return c.Count >= earlier && !slices.ContainsFunc(c.Lost, func(lost countRange) bool {
		return lost.After < earlier && earlier <= lost.Through
	})
}

// seenCount is what a look found in one file. It is stored, so its fields keep their names.
type seenCount struct {
	Content remoteCount
	Version state.Version // the file need not be read again while this is the same
}

// countFile returns the name of the file that holds a machine's count.
func countFile(device string, count int64) string {
	return fmt.Sprintf("%s.%d", device, count%2)
}

// latestCounts returns each machine's count, given the files.
func latestCounts(files map[string]seenCount) map[string]remoteCount {
	latest := map[string]remoteCount{}
	for name, file := range files {
		device, _, _ := strings.Cut(name, ".")
		if file.Content.Count > latest[device].Count {
			latest[device] = file.Content
		}
	}
	return latest
}

// countsGoneBack returns the machines whose counts do not follow from the ones seen before.
func countsGoneBack(before, now map[string]seenCount) []string {
	current := latestCounts(now)
	var devices []string
	for device, earlier := range latestCounts(before) {
		if !current[device].follows(earlier.Count) {
			devices = append(devices, device)
		}
	}
	return devices
}

// knownCounts is what the state knows of the remote's counts. It is stored, so its fields keep their names.
type knownCounts struct {
	Seen map[string]seenCount // by file, this machine's included
	Own  remoteCount          // what this machine last wrote, or must count on from

	// Attempted is the highest count that this machine may have written. It is stored before the write.
	Attempted int64

	// LocalGeneration is the folder's generation when this machine last wrote its count.
	LocalGeneration int64
}

// remoteCounts notices a remote that was restored from a backup, however few of its files differ. Each machine
// advances a count there whenever its baseline has changed, and remembers the counts of all. A count that has gone back
// means that the remote has lost changes, which the baseline would otherwise read as somebody's edits and deletes.
type remoteGenerations struct {
	store  *store.Store
	known  store.Cell[knownCounts]
	remote driver.Remote
}

func newRemoteGenerations(stored *store.Store, connection driver.Remote) remoteGenerations {
	return remoteGenerations{
		store:  stored,
		known:  store.NewCell[knownCounts](stored, "remote-generations"),
		remote: connection,
	}
}

// check returns a guard's error if a count has gone back. Otherwise it stores the counts, if asked to.
func (g remoteGenerations) check(ctx context.Context, remember bool) error {
	known, err := g.known.Get()
	if err != nil {
		return err
	}
	seen, err := g.look(ctx, known.Seen)
	switch {
	case err != nil:
		return err
	case len(countsGoneBack(known.Seen, seen)) > 0:
		return remoteRestored()
	case !remember || maps.EqualFunc(seen, known.Seen, sameFile):
		return nil
	default:
		known.Seen = seen
		return g.known.Set(known)
	}
}

func sameFile(a, b seenCount) bool {
	return a.Version == b.Version && a.Content.Count == b.Content.Count
}

// hasClone reports whether the last check found a count under this machine's name that this machine did not write.
func (g remoteGenerations) hasClone(device string) (bool, error) {
	known, err := g.known.Get()
	return latestCounts(known.Seen)[device].Count > max(known.Own.Count, known.Attempted), err
}

// claimOwnCount is for a state that was restored without its folder. The counts that it does not know of are its own.
func (g remoteGenerations) claimOwnCount() error {
	bound, boundErr := StoredBinding(g.store).Get()
	known, knownErr := g.known.Get()
	if err := errors.Join(boundErr, knownErr); err != nil {
		return err
	}
	return g.noteAttempt(latestCounts(known.Seen)[bound.Device].Count)
}

// accept takes the counts as they are.
func (g remoteGenerations) accept(ctx context.Context, device string) error {
	known, err := g.known.Get()
	if err != nil {
		return err
	}
	seen, err := g.look(ctx, known.Seen)
	if err != nil {
		return err
	}
	if slices.Contains(countsGoneBack(known.Seen, seen), device) {
		lost := known.Own.Lost
		lost = append(lost, countRange{After: latestCounts(seen)[device].Count, Through: known.Own.Count})
		known.Own.Lost = lost[max(len(lost)-maxLostRanges, 0):]
	}
	known.Seen = seen
	return g.known.Set(known)
}

// look reads the files. It takes one request if none has changed.
func (g remoteGenerations) look(ctx context.Context, before map[string]seenCount) (map[string]seenCount, error) {
	listing, err := state.ListIfThere(ctx, g.remote, RemoteGenerationsFolder)
	if err != nil {
		return nil, fmt.Errorf("listing %s: %w", RemoteGenerationsFolder, err)
	}

	// A known file that is not listed is asked for by name, since a listing can come back short.
	versions := map[string]state.Version{}
	for name := range before {
		versions[name] = state.Version{}
	}
	for _, file := range listing.Files {
		versions[tree.Base(file.Path)] = file.Version
	}

	seen := map[string]seenCount{}
	for name, version := range versions {
		showsChanges := version.ModTime != 0 || version.Hash != ""
		if earlier, ok := before[name]; ok && showsChanges && version == earlier.Version {
			seen[name] = earlier
			continue
		}
		count, isReadable, err := g.read(ctx, name)
		if err != nil && !errors.Is(err, state.ErrAbsent) {
			return nil, fmt.Errorf("reading %s: %w", RemoteGenerationsFolder, err)
		}
		// A file that is missing or cut short leaves the machine's other file to speak for it.
		if isReadable {
			seen[name] = seenCount{Content: count, Version: version}
		}
	}
	return seen, nil
}

func (g remoteGenerations) read(ctx context.Context, name string) (count remoteCount, isReadable bool, err error) {
	content, err := state.ReadSmallFile(ctx, g.remote, tree.Join(RemoteGenerationsFolder, name), maxCountFile)
	if err != nil {
		return remoteCount{}, false, err
	}
	isReadable = json.Unmarshal(content, &count) == nil
	return count, isReadable, nil
}

// advance writes this machine's next count: always, or only if the folder's generation has moved since the last. A
// remote with no marker cannot be written, and gets no count.
func (g remoteGenerations) advance(ctx context.Context, local Generations, always bool) error {
	bound, boundErr := StoredBinding(g.store).Get()
	known, knownErr := g.known.Get()
	inState, _, localErr := local.read(ctx)
	if err := errors.Join(boundErr, knownErr, localErr); err != nil {
		return err
	}
	if bound.Remote == "" || !always && known.LocalGeneration == inState.Begun {
		return nil
	}

	// A state that was restored may be behind its own file.
	known.Own.Count = max(known.Own.Count, latestCounts(known.Seen)[bound.Device].Count) + 1
	if err := g.noteAttempt(known.Own.Count); err != nil {
		return err
	}
	stored, err := g.write(ctx, bound.Device, known.Own)
	if err != nil {
		return err
	}

	if known.Seen == nil {
		known.Seen = map[string]seenCount{}
	}
	known.Seen[countFile(bound.Device, known.Own.Count)] = seenCount{Content: known.Own, Version: stored.Version}
	known.LocalGeneration = inState.Begun
	return g.known.Set(known)
}

// noteAttempt keeps a write whose outcome is never learnt from passing for another machine's.
func (g remoteGenerations) noteAttempt(count int64) error {
	known, err := g.known.Get()
	if err != nil {
		return err
	}
	known.Attempted = count
	return g.known.Set(known)
}

func (g remoteGenerations) write(ctx context.Context, device string, count remoteCount) (state.RemoteFile, error) {
	content, err := json.Marshal(count)
	if err != nil {
		return state.RemoteFile{}, err
	}
	name := tree.Join(RemoteGenerationsFolder, countFile(device, count.Count))

	var replacing *state.RemoteFile
	current, err := g.remote.Stat(ctx, name)
	if err == nil {
		replacing = &current
	} else if !errors.Is(err, state.ErrAbsent) {
		return state.RemoteFile{}, err
	}
	return g.remote.Replace(ctx, name, state.UploadOf(content, time.Now()), replacing)
}
