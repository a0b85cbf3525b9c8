package wishes

import (
	"errors"
	"time"

	"hoard/internal/store"
)

// Acceptance is the user's agreement to leave without all of a project, get or miss. It is stored, so its field keeps
// its name.
type Acceptance struct {
	Path string
}

// AcceptanceKey is the key under which an acceptance is stored.
func AcceptanceKey(a Acceptance) string { return a.Path }

// NewRequest returns a request that holds for one trip from now.
func NewRequest(path string, kind Kind, now time.Time, trip time.Duration) Request {
	return Request{
		Path:   path,
		Reason: kind,
		Since:  now,
		Until:  now.Add(trip),
	}
}

// requestLog stores what get and evict have asked for. A path has one request, so the later word wins.
type requestLog struct {
	table store.Table[Request]
}

func requestKey(asked Request) string {
	return asked.Path
}

func (l requestLog) All() ([]Request, error) {
	return l.table.All()
}

func (l requestLog) Add(requests []Request) error {
	return l.table.Put(requestKey, requests...)
}

// DropExpired removes the requests whose time has run out.
func (l requestLog) DropExpired(now time.Time) error {
	requests, err := l.All()
	if err != nil {
		return err
	}

	var errs []error
	for _, asked := range requests {
		if asked.Until.Before(now) {
			errs = append(errs, l.table.Delete(requestKey(asked)))
		}
	}
	return errors.Join(errs...)
}

// Kind is what a request asks for.
type Kind uint8

// The kinds of request. Their values are stored.
const (
	Get    Kind = 2
	Missed Kind = 3
	Evict  Kind = 10
)

// Request is a passing request about one path: from get, evict, a miss or a conflict. It is stored as
// gob, so its fields keep their names.
type Request struct {
	Path     string
	Reason   Kind
	Since    time.Time
	Until    time.Time // zero if it does not expire
	Severity int16     // among requests with the same reason, higher ones go in first

	ForConflict bool // it keeps the copy of a conflict, and is not the user's own
}
