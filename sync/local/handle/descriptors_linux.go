package handle

import (
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"
)

// Where no lease can be had, the descriptors in /proc show whether a file is open. That is weaker than a lease: it misses other
// users' programs, other machines, other names of the file, and a mapping whose descriptor is closed. Only the links' texts are
// read, because following them would hang on a mount that does not answer.

// searchRestFactor says for how many times its own duration a search of /proc is believed. It keeps the searches to a fifth of
// the time while many files are checked.
const searchRestFactor = 4

// descriptor is one open file of one process.
type descriptor struct {
	process int
	number  string
}

func (d descriptor) link() string {
	return filepath.Join("/proc", strconv.Itoa(d.process), "fd", d.number)
}

// descriptorTable is the latest search of /proc. It is safe for concurrent use.
type descriptorTable struct {
	mu      sync.Mutex
	byPath  map[string][]descriptor
	expires time.Time
}

var openDescriptors descriptorTable

// isOpenElsewhere reports whether a descriptor other than the given one has its file open in a way that the rule excludes.
func isOpenElsewhere(file *os.File, rule Exclusion) bool {
	own := descriptor{process: os.Getpid(), number: strconv.Itoa(int(file.Fd()))}
	path, err := os.Readlink(own.link())
	if err != nil {
		return false // Without /proc, the stamps must do.
	}

	for _, other := range openDescriptors.of(path) {
		// It may have been closed since the search.
		current, err := os.Readlink(other.link())
		isOpen := err == nil && current == path
		if isOpen && other != own && (rule == ExcludeEveryone || other.canWrite()) {
			return true
		}
	}
	return false
}

func (t *descriptorTable) of(path string) []descriptor {
	t.mu.Lock()
	defer t.mu.Unlock()

	if began := time.Now(); began.After(t.expires) {
		t.byPath = searchDescriptors()
		t.expires = time.Now().Add(searchRestFactor * time.Since(began))
	}
	return t.byPath[path]
}

// searchDescriptors passes over what it cannot read, which is another user's or has just ended.
func searchDescriptors() map[string][]descriptor {
	byPath := map[string][]descriptor{}
	processes, _ := procfs.AllProcs()
	for _, process := range processes {
		numbers, _ := process.FileDescriptors()
		for _, number := range numbers {
			found := descriptor{process: process.PID, number: strconv.Itoa(int(number))}
			if path, err := os.Readlink(found.link()); err == nil {
				byPath[path] = append(byPath[path], found)
			}
		}
	}
	return byPath
}

// canWrite reads the mode of the link, which the kernel sets to the way in which the file was opened.
func (d descriptor) canWrite() bool {
	info, err := os.Lstat(d.link())
	return err == nil && info.Mode()&unix.S_IWUSR != 0
}
