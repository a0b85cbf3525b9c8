package choose

import (
	"errors"
	"fmt"
	"time"

	"hoard/cluster/usage"
	"hoard/hoard/choose/likelihood"
	"hoard/internal/access"
	"hoard/internal/wire"
)

// File is a file of either side.
type File = usage.File

// Candidates is the files to choose from, tied to a model's history. It holds until the model observes more.
type Candidates = likelihood.Candidates

// Options changes the model, mainly to measure its parts. The zero value is the product.
type Options struct {
	Usage      usage.Options
	Likelihood likelihood.Options

	// These each switch one kind of bond off.
	NoProjects   bool
	NoReferences bool
	NoSeries     bool
}

// Model is all that has been learned from history.
type Model struct {
	options    Options
	log        *usage.Log
	likelihood *likelihood.Model
}

// NewModel returns a model that has seen nothing.
func NewModel(options Options) *Model {
	return &Model{
		options:    options,
		log:        usage.New(options.Usage),
		likelihood: likelihood.NewModel(options.Likelihood),
	}
}

// Observe takes the next events, in order of time.
func (m *Model) Observe(events []access.Event) { m.log.Add(events) }

// Update does all the learning that has to come before Rank. It takes in the last events observed, renews
// the clusters, and fits the model to the user's own past for trips of the given length. The files must
// be sorted by path.
func (m *Model) Update(files []File, trip time.Duration) *Candidates {
	candidates := m.settle(files)
	m.likelihood.Refit(candidates, trip)
	return candidates
}

// Teach adds to a lesson that, of files, a trip that began now needed just the given ones. Like Update, it
// takes in the last events observed.
func (m *Model) Teach(lesson *likelihood.Lesson, files []File, trip time.Duration, needed map[string]bool) {
	lesson.Add(m.settle(files), trip, needed)
}

func (m *Model) settle(files []File) *Candidates {
	m.log.Settle()
	return likelihood.NewCandidates(usage.NewCatalog(m.log, files))
}

// FittedDay returns the active day for which the model was last fitted to the user's past, or zero.
func (m *Model) FittedDay() int32 { return m.likelihood.FittedDay() }

// FileCount returns how many files the history names.
func (m *Model) FileCount() int { return m.log.FileCount() }

// savedForm must be raised whenever a saved model would be misread, or would differ from one that is
// rebuilt from the same history. A change of prior needs no new form.
const savedForm = 2

// ErrOtherModel means that a saved model has another form, prior or list of scanners.
var ErrOtherModel = errors.New("the model was saved by another release, or with other settings")

// identity is everything that a saved model depends on besides the history.
func (m *Model) identity() string {
	return fmt.Sprintf("form %d, prior %s, scanners %q", savedForm, m.likelihood.Prior().Digest(), m.options.Usage.Scanners)
}

// Save returns the model as it stood at the last Update. It is only a cache of the history.
func (m *Model) Save() []byte {
	var w wire.Writer
	w.Text(m.identity())
	m.likelihood.Write(&w)
	m.log.Write(&w)
	return w.Bytes
}

// Restore reads what Save returned into a new model. It takes saved over, and the caller must not change
// it. After an error the model must be thrown away, and another built from the history.
func (m *Model) Restore(saved []byte) error {
	r := wire.Adopt(saved)
	if r.Text() != m.identity() {
		return ErrOtherModel
	}
	if err := m.likelihood.Read(r); err != nil {
		return err
	}
	return m.log.Read(r)
}
