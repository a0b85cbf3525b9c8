package mount

import (
	"maps"
	"slices"
	"time"

	"hoard/internal/remote"
	hsync "hoard/sync"
)

const (
	guessLife  = 10 * time.Minute
	maxGuesses = 512 // each holds a file open
)

// has reports whether a path is being fetched, or has been guessed.
func (s *fetches) has(path string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.byPath[path] != nil
}

// guess starts a download that nobody has asked for, if fewer than limit of those are under way.
func (s *fetches) guess(far remote.Remote, path string, file hsync.RemoteFile, limit int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.byPath {
		if !f.wanted && f.demand == nil {
			limit--
		}
	}
	if limit <= 0 || s.closed || s.byPath[path] != nil {
		return false
	}
	s.start(far, path, file)
	return true
}

// guesses returns the unopened guesses, oldest first. The caller holds mu.
func (s *fetches) guesses() []*fetch {
	return slices.SortedFunc(func(yield func(*fetch) bool) {
		for f := range maps.Values(s.byPath) {
			if !f.wanted && !yield(f) {
				return
			}
		}
	}, func(a, b *fetch) int { return a.began.Compare(b.began) })
}

// guessedBytes returns the room that guesses take.
func (s *fetches) guessedBytes() (total int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.byPath {
		if !f.wanted {
			total += f.file.Size
		}
	}
	return total
}

// drop abandons a fetch's place. Whoever is reading it reads on. The caller holds mu.
func (s *fetches) drop(f *fetch) {
	delete(s.byPath, f.path)
	if f.path = ""; f.wanted {
		return
	}
	s.mount.prefetch.wasted(f.have)
	if f.cancel(); f.demand != nil {
		f.demand.Discard()
		s.settle(f)
	}
	s.changed.Broadcast()
}

// trimGuesses drops the oldest guesses, but none made since a time, until they take at most room.
func (s *fetches) trimGuesses(room int64, since time.Time) (fits bool) {
	total := s.guessedBytes()
	s.mu.Lock()
	defer s.mu.Unlock()
	if total <= room && len(s.byPath) < maxGuesses {
		return true
	}
	for _, f := range s.guesses() {
		if (total > room || len(s.byPath) >= maxGuesses) && f.began.Before(since) {
			total -= f.file.Size
			s.drop(f)
		}
	}
	return total <= room && len(s.byPath) < maxGuesses
}

func (s *fetches) expireGuesses() { s.trimGuesses(-1, time.Now().Add(-guessLife)) }

// keepGuesses installs the finished guesses. Once the remote has gone they cannot be had again.
func (s *fetches) keepGuesses() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.guesses() {
		if f.demand != nil && !s.closed {
			s.want(f)
		}
	}
}

// dropStale drops the guesses of versions that the remote no longer has.
func (s *fetches) dropStale() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.guesses() {
		if ghost, ok := s.mount.ghosts.find(f.path); !ok || ghost.file.Version != f.file.Version {
			s.drop(f)
		}
	}
}
