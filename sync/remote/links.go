package remote

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"strings"
	"sync"

	"hoard/internal/tree"
	"hoard/sync/remote/driver"
	"hoard/sync/state"
)

// longestName is the most bytes that file servers take in a name.
const longestName = 255

// linked is a Remote on which a link is kept as a stand-in: a file with tree.LinkSuffix that holds the target. Callers see
// the link, under its own name. A stand-in whose link's name is taken, or that could hold no target, is an ordinary file.
// links_write.go has the methods that write.
type linked struct {
	driver.Remote
	// mayHaveRealLinks says that a new link needs a stand-in only if the remote's file system refuses it.
	mayHaveRealLinks bool

	mu sync.Mutex
	// isStandIn has what listings and lookups last showed of a name. A name in a listed folder that it lacks is none.
	isStandIn   map[string]bool
	listed      tree.Set // folders whose own files have been listed
	listedTrees tree.Set // those that have been listed with all below them
	listedAll   bool
}

func withLinks(inner driver.Remote, mayHaveRealLinks bool) *linked {
	return &linked{
		Remote:           inner,
		mayHaveRealLinks: mayHaveRealLinks,
		isStandIn:        map[string]bool{},
		listed:           tree.Set{},
		listedTrees:      tree.Set{},
	}
}

func isLink(mode fs.FileMode) bool {
	return mode&fs.ModeSymlink != 0
}

func canStandIn(file state.RemoteFile) bool {
	return !isLink(file.Mode) && file.Size > 0 && file.Size <= tree.MaxLinkTarget
}

// asLink describes a stand-in as callers see it.
func asLink(standIn state.RemoteFile, name string) state.RemoteFile {
	standIn.Path = name
	standIn.Mode = fs.ModeSymlink
	standIn.Size += tree.LinkOverhead
	return standIn
}

// asStandIn undoes asLink.
func asStandIn(link state.RemoteFile, name string) state.RemoteFile {
	link.Path = name
	link.Mode = 0
	link.Size -= tree.LinkOverhead
	return link
}

func (l *linked) note(name string, isStandIn bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.isStandIn[name] = isStandIn
}

// recall returns what is known of a name without a request.
func (l *linked) recall(name string) (isStandIn, isKnown bool) {
	l.mu.Lock()
	defer l.mu.Unlock()

	if isStandIn, ok := l.isStandIn[name]; ok {
		return isStandIn, true
	}
	cannotBeOne := driver.IsHoardsOwn(name) || len(tree.Base(name))+len(tree.LinkSuffix) > longestName
	return false, cannotBeOne || l.listedAll || l.listed[tree.Parent(name)] || l.listedTrees.Covers(name)
}

// realName returns the name under which the remote has a file or link.
func (l *linked) realName(ctx context.Context, name string) string {
	if _, isKnown := l.recall(name); !isKnown {
		_, _ = l.Stat(ctx, name) // If this fails, so does the request that the name is wanted for.
	}
	if isStandIn, _ := l.recall(name); isStandIn {
		return name + tree.LinkSuffix
	}
	return name
}

func (l *linked) List(ctx context.Context, folder string) (state.Listing, error) {
	listing, err := l.Remote.List(ctx, folder)
	if err != nil {
		return listing, err
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	l.listedAll = l.listedAll || folder == ""
	if folder != "" {
		l.listedTrees[folder] = true
	}
	return l.showLinks(listing, func(name string) bool {
		return tree.Within(name, folder) && tree.IsReserved(name) == tree.IsReserved(folder)
	}), nil
}

func (l *linked) ListFolder(ctx context.Context, folder string) (state.Listing, error) {
	listing, err := l.Remote.ListFolder(ctx, folder)
	if err != nil {
		return listing, err
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	l.listed[folder] = true
	return l.showLinks(listing, func(name string) bool { return tree.Parent(name) == folder }), nil
}

// showLinks turns the stand-ins of a listing into links. covers says which names the listing speaks for. The caller holds mu.
func (l *linked) showLinks(listing state.Listing, covers func(name string) bool) state.Listing {
	for name := range l.isStandIn {
		if covers(name) {
			delete(l.isStandIn, name)
		}
	}

	standIns := map[string]*state.RemoteFile{}
	for i := range listing.Files {
		file := &listing.Files[i]
		if name, ok := strings.CutSuffix(file.Path, tree.LinkSuffix); ok && tree.Valid(name) && canStandIn(*file) {
			standIns[name] = file
		}
	}
	if len(standIns) == 0 {
		return listing
	}

	for _, file := range listing.Files {
		delete(standIns, file.Path)
	}
	for _, folder := range listing.Folders {
		delete(standIns, folder)
	}
	for name, file := range standIns {
		*file = asLink(*file, name)
		l.isStandIn[name] = true
	}
	tree.Sort(listing.Files, state.RemotePath)
	return listing
}

// Stat looks for a stand-in only if one is known, or nothing is. A new file then costs no further request.
func (l *linked) Stat(ctx context.Context, name string) (state.RemoteFile, error) {
	wasStandIn, isKnown := l.recall(name)
	file, err := l.Remote.Stat(ctx, name)
	if err == nil && (wasStandIn || !isKnown) {
		l.note(name, false)
	}
	if !errors.Is(err, state.ErrAbsent) || isKnown && !wasStandIn {
		return file, err
	}

	standIn, err := l.Remote.Stat(ctx, name+tree.LinkSuffix)
	if err != nil {
		return state.RemoteFile{}, err
	}
	if !canStandIn(standIn) {
		return state.RemoteFile{}, state.ErrAbsent
	}
	l.note(name, true)
	return asLink(standIn, name), nil
}

func (l *linked) Open(ctx context.Context, name string, offset int64) (state.Download, error) {
	stored := l.realName(ctx, name)
	if stored == name {
		return l.Remote.Open(ctx, name, offset)
	}

	download, err := l.Remote.Open(ctx, stored, 0)
	if err != nil {
		return download, err
	}
	content := io.MultiReader(strings.NewReader(tree.LinkContent("")), download.ReadCloser)
	_, _ = io.CopyN(io.Discard, content, offset) // A stream that has failed fails again at the next read.

	download.ReadCloser = driver.ReadCloser{Reader: content, Closer: download.ReadCloser}
	download.File = asLink(download.File, name)
	return download, nil
}

func (l *linked) Matches(ctx context.Context, file state.RemoteFile, content io.Reader, compute bool) (bool, error) {
	if !isLink(file.Mode) {
		return l.Remote.Matches(ctx, file, content, compute)
	}
	if file.Hash == "" {
		// To download a link costs no more than to ask for its checksum.
		return false, errors.ErrUnsupported
	}

	target, err := readTarget(content)
	if err != nil {
		return false, nil //nolint:nilerr // What is not a link does not match one.
	}
	return l.Remote.Matches(ctx, asStandIn(file, file.Path+tree.LinkSuffix), strings.NewReader(target), false)
}

func readTarget(content io.Reader) (string, error) {
	whole, err := io.ReadAll(io.LimitReader(content, tree.MaxLinkTarget+tree.LinkOverhead+1))
	if err != nil {
		return "", err
	}
	return tree.LinkTarget(string(whole))
}

// WhyNotStorable has no objection to a link, since a stand-in always serves.
func (l *linked) WhyNotStorable(name string, _ bool) string {
	return l.Remote.WhyNotStorable(name, false)
}

func (l *linked) BeginRun() {
	l.Remote.BeginRun()
	l.mu.Lock()
	defer l.mu.Unlock()
	clear(l.isStandIn)
	clear(l.listed)
	clear(l.listedTrees)
	l.listedAll = false
}
