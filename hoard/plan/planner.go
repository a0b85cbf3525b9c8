package plan

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"hoard/hoard/history"
	"hoard/hoard/record"
	"hoard/hoard/site"
	"hoard/hoard/wishes"
	"hoard/internal/access"
	"hoard/internal/tree"
	"hoard/profiles"
	hsync "hoard/sync"
	"hoard/sync/local"
	"hoard/sync/state"
)

// Options replaces parts of the settings and the profile for one plan.
type Options struct {
	Quota   profiles.Quota
	Trip    time.Duration
	At      time.Time // stands in for the clock: later history is left out
	Offline bool      // use the stored listing without trying the remote

	Adopting bool             // plan as the first sync will, once it has sent what the folder holds
	Unstored []wishes.Request // to be planned for although they are not in the log yet
}

// Planner gathers what choosing needs, which is the files, the model, the rules and the quota, and
// makes a plan of them. It does none of the choosing itself.
type Planner struct {
	site   *site.Site
	wishes wishes.Book
	models modelCache
}

// NewPlanner reads nothing yet.
func NewPlanner(place *site.Site, said wishes.Book, log history.Log) Planner {
	return Planner{site: place, wishes: said, models: modelCache{site: place, history: log}}
}

// Make ranks the files that an engine sees. An engine with no remote goes by the stored listing.
func (p Planner) Make(ctx context.Context, engine *hsync.Engine, options Options) (*Plan, error) {
	// The model catches up with the history while the two sides are being listed.
	awaitModel := p.models.loadInBackground(options.At)
	files, surveyErr := engine.Survey(ctx)
	loaded, modelErr := awaitModel()
	if surveyErr != nil {
		return nil, surveyErr
	}
	if modelErr != nil {
		return nil, modelErr
	}

	profile, err := p.site.Profile()
	if err != nil {
		return nil, err
	}
	inForce, err := p.RulesInForce(profile, options, files)
	if err != nil {
		return nil, err
	}
	if err := p.followInRules(ctx, engine, files, &inForce); err != nil {
		return nil, err
	}
	quota, err := QuotaOf(p.site.Settings, profile, options.Quota)
	if err != nil {
		return nil, err
	}

	if options.Adopting {
		loaded, err = p.withFirstSyncsHistory(loaded, files, options)
		if err != nil {
			return nil, err
		}
	}
	draft := loaded.model.Draft(loaded.model.Update(files, inForce.Trip), inForce.forChooser(p.timeOf(options)))
	findings, err := investigate(ctx, p.site.Store, engine, files, draft)
	if err != nil {
		return nil, err
	}

	plan := newPlan(draft.Rank(findings), inForce, quota, p.timeOf(options))
	plan.rules.emptyFolders, err = p.emptyFoldersNamed(ctx, engine, plan)
	if err != nil {
		return nil, err
	}
	plan.Offline = engine.IsOffline()
	if plan.Offline {
		plan.Listed = p.site.Runs.Read().Listed
	} else {
		plan.Listed = p.site.Now()
	}
	return plan, p.models.save(loaded)
}

// withFirstSyncsHistory returns a model that has also seen what the first sync will record: a use of each file that it
// sends, at the time of its last change.
func (p Planner) withFirstSyncsHistory(loaded *loadedModel, files []state.Entry, options Options) (*loadedModel, error) {
	var edits []access.Event
	for i := range files {
		file := &files[i]
		isNew := file.Presence == state.Unsent && file.FirstSeen == 0
		if isNew && file.ModTime > 0 && file.ModTime <= p.timeOf(options).UnixNano() {
			edits = append(edits, access.Event{Time: file.ModTime, Op: access.Write, Path: file.Path})
		}
	}
	if len(edits) == 0 || record.Running(p.site.StateDir) != "" {
		return loaded, nil
	}
	return p.models.loadWith(edits, loaded.until)
}

// emptyFoldersNamed returns those of the paths in a plan's rules that hold no file, and yet exist.
func (p Planner) emptyFoldersNamed(ctx context.Context, engine *hsync.Engine, plan *Plan) (tree.Set, error) {
	unmatched := tree.Set{}
	for _, pin := range plan.rules.Pins {
		unmatched[topOf(pin)] = true
	}
	for _, asked := range plan.rules.requests {
		unmatched[asked.Path] = true
	}
	maps.DeleteFunc(unmatched, func(path string, _ bool) bool { return path == "" || plan.Has(path) })
	for path := range unmatched {
		exists, err := engine.HasFolder(ctx, path)
		if err != nil {
			return nil, err
		}
		unmatched[path] = exists
	}
	return unmatched, nil
}

// followInRules makes one plan go by the renames that the next run will find.
func (p Planner) followInRules(ctx context.Context, engine *hsync.Engine, files []state.Entry, inForce *Rules) error {
	paths := wishes.AnchorsOf(inForce.Pins, inForce.Exclude)
	for _, asked := range inForce.requests {
		paths = append(paths, asked.Path)
	}
	found, err := p.wishes.FindRenames(ctx, engine, files, paths)
	newPath := wishes.NewPaths(found)
	for i, pin := range inForce.Pins {
		inForce.Pins[i] = pin.Following(newPath)
	}
	for i, pattern := range inForce.Exclude {
		inForce.Exclude[i] = pattern.Following(newPath)
	}
	for i, asked := range inForce.requests {
		inForce.requests[i].Path = newPath(asked.Path)
	}
	return err
}

// timeOf returns the time as of which a plan is made.
func (p Planner) timeOf(options Options) time.Time {
	return cmp.Or(options.At, p.site.Now())
}

// RulesInForce gathers what the user has asked for that is in force.
func (p Planner) RulesInForce(profile *profiles.Profile, options Options, files []state.Entry) (Rules, error) {
	now := p.timeOf(options)
	trip := cmp.Or(options.Trip, TripLength(p.site.Settings, profile))
	pins := slices.DeleteFunc(slices.Clone(profile.Pins), func(pin profiles.Pin) bool {
		return pin.Expired(now)
	})

	requests, err := p.allRequests(trip, files)
	if err != nil {
		return Rules{}, err
	}
	requests = slices.DeleteFunc(requests, func(asked wishes.Request) bool {
		notYetMade := asked.Since.After(now)
		expired := !asked.Until.IsZero() && asked.Until.Before(now)
		return notYetMade || expired
	})

	accepted, err := p.wishes.Accepted.All()
	if err != nil {
		return Rules{}, err
	}
	acceptedPaths := tree.Set{}
	for _, a := range accepted {
		acceptedPaths[a.Path] = true
	}

	hasUnsent := slices.ContainsFunc(files, func(file state.Entry) bool { return file.Presence == state.Unsent })
	return Rules{
		Trip:       trip,
		Pins:       pins,
		Exclude:    profile.Exclude,
		requests:   append(requests, options.Unstored...),
		accepted:   acceptedPaths,
		assumeSent: options.Adopting && hasUnsent,
	}, nil
}

// allRequests returns those of get and evict, and those that misses and conflicts stand for.
func (p Planner) allRequests(trip time.Duration, files []state.Entry) ([]wishes.Request, error) {
	requests, err := p.wishes.Requests.All()
	if err != nil {
		return nil, err
	}

	misses, err := p.wishes.Misses.All()
	if err != nil {
		return nil, err
	}
	for _, miss := range misses {
		if !miss.Dismissed {
			requests = append(requests, miss.AsRequest(trip))
		}
	}

	conflicts, err := p.site.Store.Conflicts()
	if err != nil {
		return nil, err
	}
	for _, asked := range conflictRequests(conflicts, files) {
		asked.ForConflict = true
		requests = append(requests, asked)
	}
	return requests, nil
}

// QuotaOf returns the quota in force, in bytes: the given one, the profile's or that of the settings.
// A share of a disk that cannot be measured is an error,
// and never zero, because a quota of zero evicts everything.
func QuotaOf(settings *profiles.Settings, profile *profiles.Profile, given profiles.Quota) (int64, error) {
	quota := cmp.Or(given, profile.Quota, settings.Quota)
	if !dependsOnDisk(quota) {
		return quota.Bytes(0), nil
	}

	space, err := local.SpaceAt(settings.Folder)
	if err == nil && space.Total <= 0 {
		// Some network and FUSE file systems answer with zeros.
		err = fmt.Errorf("the disk of %s does not give its size", settings.Folder)
	}
	if err != nil {
		return 0, fmt.Errorf("the quota is %s of the disk, whose size is unknown (%w); "+
			"check the folder, or give the quota as a size such as 20GB", quota, err)
	}
	return quota.Bytes(space.Total), nil
}

// dependsOnDisk reports whether a quota is a percentage, by trying it on two disks of different sizes.
func dependsOnDisk(quota profiles.Quota) bool {
	const hugeDisk = 1 << 62
	return quota.Bytes(0) != quota.Bytes(hugeDisk)
}

// TripLength returns the length of a trip under a profile.
func TripLength(settings *profiles.Settings, profile *profiles.Profile) time.Duration {
	return time.Duration(cmp.Or(profile.Trip, settings.Trip))
}
