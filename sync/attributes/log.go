package attributes

import (
	"slices"
	"sync"
)

// Copies is where a machine keeps the segments that it has read, by their names, and any that it has yet to send.
type Copies interface {
	// Names returns them sorted.
	Names() ([]string, error)
	Read(name string) ([]byte, error)
	Write(name string, segment []byte) error
	Remove(name string) error
}

// Log is a machine's copy of the remote's log. It is safe for concurrent use.
type Log struct {
	Copies

	mu     sync.Mutex
	loaded []string
	table  *Table
}

// NewLog reads nothing yet.
func NewLog(copies Copies) *Log {
	return &Log{Copies: copies}
}

// Table returns what the copies say, and reads them again only if there are others than last time. A copy that is
// damaged is removed, so that it is fetched again. A nil Log gives an empty table.
func (l *Log) Table() (*Table, error) {
	if l == nil {
		return nil, nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()

	names, err := l.Names()
	if err != nil || slices.Equal(names, l.loaded) {
		return l.table, err
	}

	var all []Entry
	for _, name := range names {
		entries, err := l.decode(name)
		if err != nil {
			// Another process may have merged it away. If it cannot be removed either, it is skipped each time.
			_ = l.Remove(name)
		}
		all = append(all, entries...)
	}
	l.loaded = names
	l.table = NewTable(all)
	return l.table, nil
}

func (l *Log) decode(name string) ([]Entry, error) {
	segment, err := l.Read(name)
	if err != nil {
		return nil, err
	}
	entries, err := Decode(segment)
	if err != nil {
		return nil, err
	}
	return entries, nil
}
