package hoard

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"hoard/internal/remote"
	"hoard/profiles"
	hsync "hoard/sync"
)

// InitOptions describes a new hoard.
type InitOptions struct {
	Name         string // empty to go by the folder's name
	Remote       string
	Folder       string
	Quota        profiles.Quota
	CreateRemote bool
	Interactive  bool
}

// Init sets up a hoard, and lists the remote. It adopts whatever the folder holds, and transfers
// and deletes nothing.
func (home Home) Init(ctx context.Context, options InitOptions) (*Hoard, Found, error) {
	h, err := home.create(ctx, options)
	if err != nil {
		return nil, Found{}, err
	}
	found, err := h.survey(ctx)
	return h, found, err
}

// Found is what the two sides held when a hoard was set up.
type Found struct {
	Quota  int64  `json:"quota"`
	Local  Amount `json:"local"`
	Remote Amount `json:"remote"`
}

func (h *Hoard) survey(ctx context.Context) (found Found, err error) {
	s, err := h.look(RunOptions{})
	if err != nil {
		return found, err
	}
	defer s.end()
	files, err := s.engine.Survey(ctx)
	for i := range files {
		if files[i].IsLocal {
			found.Local.add(files[i].LocalSize)
		}
		if files[i].FirstSeen != 0 {
			found.Remote.add(files[i].Size)
		}
	}
	_, found.Quota, _ = h.rules(PlanOptions{}) // a profile's mistake is reported by the first command that needs it
	return found, err
}

func (home Home) create(ctx context.Context, options InitOptions) (*Hoard, error) {
	folder, err := filepath.Abs(options.Folder)
	if err != nil {
		return nil, err
	}
	spec, config := options.Remote, ""
	if remote.IsPath(spec) {
		if spec, err = filepath.Abs(spec); err != nil {
			return nil, err
		}
		if err := refuseNesting(folder, spec); err != nil {
			return nil, err
		}
	}
	name, err := home.nameFor(options.Name, spec, folder)
	if err != nil {
		return nil, err
	}
	far, err := remote.Open(ctx, spec, remote.Options{Interactive: options.Interactive, Create: options.CreateRemote})
	if err == nil {
		defer far.Close()
		err = far.Exists(ctx)
	}
	if errors.Is(err, hsync.ErrUnreachable) {
		return nil, fmt.Errorf("%w; check its name and your connection, or add --create for a remote folder that does not exist yet", err)
	} else if err != nil {
		return nil, err
	}
	if local := far.Describe().LocalPath; local != "" {
		if err := refuseNesting(folder, local); err != nil {
			return nil, err
		}
	}
	if !remote.IsPath(spec) {
		config = remote.ConfigFile()
	}
	if err := os.MkdirAll(folder, 0o777); err != nil { //nolint:gosec // the user's umask decides
		return nil, fmt.Errorf("making the folder: %w", err)
	}
	previous, _ := profiles.Load(filepath.Join(home.Config, name))
	if _, err := profiles.Create(filepath.Join(home.Config, name), spec, folder, options.Quota, config); err != nil {
		return nil, err
	}
	h, err := home.open(name)
	if err != nil {
		return nil, err
	}
	if err := h.adopt(ctx, far, previous != nil && previous.Remote == spec && previous.Folder == folder); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

func refuseNesting(folder, remotePath string) error {
	if overlap(folder, remotePath) {
		return UsageError{fmt.Errorf("the folder %s and the remote %s contain one another; choose a folder outside the remote", folder, remotePath)}
	}
	return nil
}

var notInNames = regexp.MustCompile(`[^\pL\pN._-]+`)

// nameFor gives a folder that is a hoard already its old name.
func (home Home) nameFor(wanted, spec, folder string) (string, error) {
	names := home.Names()
	for _, name := range names {
		other, err := profiles.Load(filepath.Join(home.Config, name))
		if err != nil {
			return "", err
		}
		below, within := inside(folder, other.Folder)
		_, err = os.Stat(other.Folder)
		gone := errors.Is(err, os.ErrNotExist)
		switch {
		case within && below == "" && wanted == "" && other.Remote != spec && !gone:
			return "", UsageError{fmt.Errorf("%s is already the hoard %q of %s; to merge it with this remote instead, add --name %s", folder, name, remote.Redact(other.Remote), name)}
		case within && below == "" && (wanted == "" || wanted == name), wanted == name && gone:
			return name, nil
		case overlap(folder, other.Folder):
			return "", UsageError{fmt.Errorf("%s overlaps the folder of the hoard %q (%s); choose another folder", folder, name, other.Folder)}
		case wanted == name:
			return "", UsageError{fmt.Errorf("a hoard named %q exists already, in %s; choose another --name", name, other.Folder)}
		}
	}
	if wanted != "" {
		if err := profiles.CheckName(wanted); err != nil {
			return "", UsageError{err}
		}
		return wanted, nil
	}
	base := []rune(strings.TrimLeft(notInNames.ReplaceAllString(filepath.Base(folder), "-"), "._-"))
	stem := cmp.Or(string(base[:min(len(base), 40)]), "hoard")
	name := stem
	for n := 2; slices.Contains(names, name); n++ {
		name = fmt.Sprintf("%s-%d", stem, n)
	}
	return name, nil
}

// adopt binds the state to the two roots. A baseline is kept only if it was made for these very ones.
func (h *Hoard) adopt(ctx context.Context, far remote.Remote, sameSettings bool) error {
	s, err := h.begin(ctx, RunOptions{})
	if err != nil {
		return err
	}
	defer s.end()
	s.use(far)
	defer func() { s.far = nil }() // the caller closes it
	if _, stopped := errors.AsType[*GuardError](s.checkRoots(ctx)); stopped || !sameSettings {
		if err := s.rebind(ctx); err != nil {
			return err
		}
	}
	if err := s.engine.Relist(ctx); err != nil {
		return err
	}
	return h.updateJourney(func(j *journey) { j.Listed = h.Now() })
}

func newIdentity() string { return strings.ToLower(rand.Text()) }
