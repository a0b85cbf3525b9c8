package plan

import (
	"context"
	"errors"
	"io"
	"strings"

	"hoard/cluster/contents"
	"hoard/hoard/choose"
	"hoard/internal/store"
	"hoard/internal/tree"
	hsync "hoard/sync"
	"hoard/sync/state"
)

// maxReadingRounds ends the reading for one plan. Each round follows one more step of references, and a worktree's
// pointer takes one before its index can be found.
const maxReadingRounds = 7

// investigator reads the files that the chooser asks about, and keeps what it found so that each version is read once.
// The engine notes its reads as hoard's own, so none counts as use.
type investigator struct {
	store  *store.Store
	engine *hsync.Engine
	files  []state.Entry

	cache    *contents.Cache
	cacheErr error
	wanted   []int        // the files to read before the next round
	tried    map[int]bool // whether or not they could be read
	carried  tree.Set     // the paths that this run has sent or refreshed, whose sizes and times may not show it
	changed  bool         // the cache has something new
}

// investigate returns the findings for a draft of a ranking of files.
func investigate(
	ctx context.Context, stored *store.Store, engine *hsync.Engine, files []state.Entry, draft *choose.Draft,
) (*choose.Findings, error) {
	i := &investigator{store: stored, engine: engine, files: files, tried: map[int]bool{}}
	i.carried = engine.Report().Paths(state.Send, state.Refresh)

	findings := draft.Investigate(i.lookUp)
	for round := 0; len(i.wanted) > 0 && round < maxReadingRounds; round++ {
		learned, err := i.readWanted(ctx)
		if err != nil {
			return nil, err
		}
		if learned {
			findings = draft.Investigate(i.lookUp)
		}
	}
	return findings, errors.Join(i.cacheErr, i.save())
}

// lookUp answers with an older version's content until the present one has been read, which offline may be never.
func (i *investigator) lookUp(position int) contents.Content {
	file := &i.files[position]
	if !file.IsLink && !contents.IsReadable(file.Path, file.Size) {
		return contents.Content{}
	}
	if i.cache == nil {
		var saved []byte
		saved, i.cacheErr = i.store.Contents()
		i.cache = contents.LoadCache(saved)
	}

	content, isCurrent := i.cache.Get(file.Path, versionOf(file))
	// A look at a repository rewrites its index, which then hides that the remote's tracks more.
	hidesNewer := content.IsIndex && file.Unseen
	if (!isCurrent || hidesNewer || i.carried[file.Path]) && !i.tried[position] {
		i.tried[position] = true
		i.wanted = append(i.wanted, position)
	}
	return content
}

func versionOf(file *state.Entry) contents.Version {
	return contents.Version{Size: file.Size, ModTime: file.ModTime}
}

// readWanted reports whether any of the files could be read.
func (i *investigator) readWanted(ctx context.Context) (learned bool, err error) {
	wanted := i.wanted
	i.wanted = nil
	paths := make([]string, len(wanted))
	for n, position := range wanted {
		paths[n] = i.files[position].Path
	}

	found := make([]*contents.Content, len(wanted))
	err = i.engine.ReadFiles(ctx, paths, func(n int, content io.Reader) error {
		parsed, err := parseContent(&i.files[wanted[n]], content)
		switch first := found[n]; {
		case err != nil:
		case first == nil:
			found[n] = &parsed
		default:
			first.Tracked = append(first.Tracked, parsed.Tracked...)
			first.IsIndex = first.IsIndex && parsed.IsIndex
		}
		return err
	})

	for n, content := range found {
		if content != nil {
			i.cache.Put(paths[n], versionOf(&i.files[wanted[n]]), *content)
			learned = true
		}
	}
	i.changed = i.changed || learned
	return learned, err
}

func parseContent(file *state.Entry, content io.Reader) (contents.Content, error) {
	if file.IsLink {
		data, err := io.ReadAll(io.LimitReader(content, tree.LinkOverhead+tree.MaxLinkTarget))
		return contents.ParseLink(data), err
	}
	data, err := io.ReadAll(io.LimitReader(content, contents.Limit(file.Path)))
	return contents.Parse(file.Path, data), err
}

func (i *investigator) save() error {
	if !i.changed {
		return nil
	}
	err := i.store.SaveContents(i.cache.Save())
	if errors.Is(err, state.ErrNoSpace) {
		return nil // It is only a cache, and the plan may be about to free some space.
	}
	return err
}

// trackingFiles is where each kind of repository beside a work tree lists what it tracks, if hoard can read that.
var trackingFiles = map[string]string{".git": "/index", ".hg": "/dirstate", ".svn": "/wc.db"}

// AbsentTracked returns the unhoarded files that a repository would miss if it held the version that lies at another path.
// If the list of them cannot be read, that is all of its folder.
func AbsentTracked(ctx context.Context, engine *hsync.Engine, repository, version string) ([]string, error) {
	list, hasWorkTree := trackingFiles[tree.Base(repository)]
	if !hasWorkTree {
		return nil, nil
	}
	files, err := engine.Survey(ctx)
	if err != nil || tree.Find(files, version+list, state.EntryPath) == nil {
		return nil, err
	}
	var listed contents.Content
	err = engine.ReadFiles(ctx, []string{version + list}, func(_ int, content io.Reader) (err error) {
		listed, err = parseContent(&state.Entry{Path: repository + list}, content)
		return err
	})

	folder := tree.Parent(repository)
	tracked := tree.Set{}
	for _, name := range listed.Tracked {
		tracked[tree.Join(folder, strings.TrimSuffix(name, "/"))] = true
	}
	var absent []string
	for _, file := range tree.Below(files, folder, state.EntryPath) {
		if file.Presence == state.RemoteOnly && (tracked.Covers(file.Path) || !listed.IsIndex) {
			absent = append(absent, file.Path)
		}
	}
	return absent, err
}
