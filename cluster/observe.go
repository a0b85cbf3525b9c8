package cluster

import (
	"slices"
	"time"
)

// Access is an open or a close.
type Access struct {
	File   File
	Closes bool
	Time   int64 // in Unix nanoseconds

	// Day counts only the days that had any use, so that links do not age during a holiday.
	Day int32

	// Process and Parent are zero where they are unknown, which puts all such accesses in one stream.
	Process, Parent int32
}

// A saved graph is checked against window, so lowering that makes saved graphs unreadable.
const (
	// window is the greatest distance that is measured. It bounds the work of one access.
	window = 16
	// streamBreak is the pause after which a process's next open starts a new piece of work.
	streamBreak = int64(30 * time.Minute)
	// maxStreams is how many processes are followed. Nothing says when a process ends, so at this limit
	// all are forgotten, and those that still run start again.
	maxStreams = 4096
)

// initProcess adopts every orphan, so having it for a parent says nothing about a process's work.
const initProcess = 1

// stream is the latest accesses of one process and its children.
type stream struct {
	recent   []File // the files last opened, oldest first and each once
	lastOpen int64  // when the newest of them was opened

	// Some recorders never report a close. Which files are still open is known only once a stream has.
	reportsCloses bool
	stillOpen     []File
}

// Observe takes the next access, and measures its distance from the earlier opens in its stream.
func (g *Graph) Observe(access Access) {
	g.today = access.Day
	s := g.streamOf(access)
	if access.Closes {
		s.close(access.File)
		return
	}

	if access.Time-s.lastOpen > streamBreak {
		s.recent = s.recent[:0]
	}
	s.lastOpen = access.Time

	// What came before this file's own last open was measured against that one. If it has none, the index
	// is -1 and all the recent files count.
	previousOpen := slices.Index(s.recent, access.File)
	for i := previousOpen + 1; i < len(s.recent); i++ {
		if !s.holdsOpen(s.recent[i]) {
			g.sample(s.recent[i], access.File, len(s.recent)-i)
		}
	}

	// A file that is still open is at distance zero, however many opens ago that was.
	isImmediateRepeat := previousOpen >= 0 && previousOpen == len(s.recent)-1
	if s.reportsCloses && !isImmediateRepeat {
		for _, open := range s.stillOpen {
			g.sample(open, access.File, 0)
		}
		s.stillOpen = moveToEnd(s.stillOpen, access.File)
	}

	s.recent = moveToEnd(s.recent, access.File)
}

// streamOf returns the stream of an access's process. A new process shares its parent's stream, so that a
// build's many compilers are one piece of work.
func (g *Graph) streamOf(access Access) *stream {
	if s := g.streams[access.Process]; s != nil {
		return s
	}
	if g.streams == nil || len(g.streams) >= maxStreams {
		g.streams = map[int32]*stream{}
	}

	s := &stream{}
	if access.Parent > initProcess {
		if parents := g.streams[access.Parent]; parents != nil {
			s = parents
		}
		g.streams[access.Parent] = s
	}
	g.streams[access.Process] = s
	return s
}

func (s *stream) close(file File) {
	if !s.reportsCloses {
		s.reportsCloses = true
		s.stillOpen = nil
	}
	s.stillOpen = slices.DeleteFunc(s.stillOpen, func(open File) bool {
		return open == file
	})
}

func (s *stream) holdsOpen(file File) bool {
	return s.reportsCloses && slices.Contains(s.stillOpen, file)
}

// moveToEnd makes file the last of a list of at most window files. If the list is full, its first goes.
func moveToEnd(files []File, file File) []File {
	at := slices.Index(files, file)
	switch {
	case at >= 0:
		files = slices.Delete(files, at, at+1)
	case len(files) == window:
		files = slices.Delete(files, 0, 1)
	}
	return append(files, file)
}
