package hoard

import (
	"context"
	"errors"
	"fmt"
	"time"

	"hoard/hoard/plan"
	"hoard/hoard/record"
	"hoard/hoard/session"
	"hoard/internal/text"
	"hoard/profiles"
	"hoard/sync/local"
	"hoard/sync/state"
)

// Health is how a check came out.
type Health uint8

// The outcomes.
const (
	Fine Health = iota
	Note        // worth knowing
	Broken
)

var (
	// healthLabels are for a person, so a failure stands out.
	healthLabels = [...]string{Fine: "ok", Note: "note", Broken: "FAIL"}
	healthNames  = [...]string{Fine: "ok", Note: "note", Broken: "fail"}
)

func (h Health) String() string {
	return healthLabels[h]
}

// MarshalText gives the name used in JSON.
func (h Health) MarshalText() ([]byte, error) {
	return []byte(healthNames[h]), nil
}

// Check is one finding of Doctor.
type Check struct {
	Name   string `json:"name"`
	Health Health `json:"health"`
	Detail string `json:"detail"`
}

// Doctor checks a hoard's state, folder, remote and recorder. It changes neither side.
func (h *Hoard) Doctor(ctx context.Context) (checks []Check) {
	d := &doctor{hoard: h}
	d.checkState()
	profile := d.checkProfile()

	// Nothing else can be judged without the right folder.
	s, err := session.OpenUnlocked(h.Site, session.Options{DryRun: true})
	if err != nil {
		d.fail("folder", err)
		return d.checks
	}
	defer s.Close()
	if err := s.Roots().Check(ctx); err != nil {
		d.fail("folder", err)
		return d.checks
	}

	scan, scanErr := s.Folder.Scan(ctx)
	space, spaceErr := local.SpaceAt(h.Settings.Folder)
	if err := errors.Join(scanErr, spaceErr); err != nil {
		d.fail("folder", err)
	} else {
		d.addf("folder", Fine, "%s, with %s free", h.Settings.Folder, text.Size(space.Free))
		d.checkQuota(profile, space.Free-s.Folder.Floor.Load(), scan.Files)
	}

	d.checkRecorder(len(scan.Folders))
	d.checkRemote(ctx, s)
	return d.checks
}

// doctor gathers the findings, in the order in which they are shown.
type doctor struct {
	hoard  *Hoard
	checks []Check
}

func (d *doctor) addf(name string, health Health, format string, args ...any) {
	d.checks = append(d.checks, Check{
		Name:   name,
		Health: health,
		Detail: fmt.Sprintf(format, args...),
	})
}

func (d *doctor) fail(name string, err error) {
	d.addf(name, Broken, "%v", err)
}

func (d *doctor) checkState() {
	h := d.hoard
	drainErr := h.History.Drain()
	info, infoErr := h.Store.HistoryInfo()
	if err := errors.Join(drainErr, infoErr); err != nil {
		d.fail("state", err)
	} else {
		d.addf("state", Fine, "%s, with %s", h.StateDir, text.Count(int(info.Events), "recorded access"))
	}

	if problem, ok := runStateProblem(h.Runs.Read()); ok {
		d.addf("runs", Note, "%s %s", problem.Path, problem.Message)
	}
}

// checkProfile returns the profile in effect, or nil if it is broken.
func (d *doctor) checkProfile() *profiles.Profile {
	h := d.hoard
	profile, err := h.Profile()
	if err != nil {
		d.fail("profile", err)
		return nil
	}
	inForce, err := h.planner.RulesInForce(profile, plan.Options{}, nil)
	if err != nil {
		d.fail("profile", err)
		return nil
	}

	d.addf("profile", Fine, "%s, with %s", h.Settings.Profile, text.Count(len(inForce.Pins), "pin"))
	return profile
}

// checkQuota sees whether the disk can hold the quota. spare is its free space above the floor.
func (d *doctor) checkQuota(profile *profiles.Profile, spare int64, hoarded []state.LocalFile) {
	if profile == nil {
		return // The quota may be the profile's, and that has been reported.
	}
	quota, err := plan.QuotaOf(d.hoard.Settings, profile, profiles.Quota{})
	if err != nil {
		d.fail("quota", err)
		return
	}

	room := spare
	for _, file := range hoarded {
		room += file.Size
	}
	if room < quota {
		d.addf("quota", Note, "the disk has room for only %s of the %s quota; free some space or lower it",
			text.Size(room), text.Size(quota))
	}
}

// checkRecorder sees whether one is running, and whether the system allows it to watch so many folders.
func (d *doctor) checkRecorder(folders int) {
	if running := record.Running(d.hoard.StateDir); running != "" {
		d.addf("recorder", Fine, "%s", running)
	} else {
		d.addf("recorder", Note,
			"none is running, so nothing is being learned; start `hoard watch`, or `hoard schedule install`")
	}

	if advice := record.LimitAdvice(folders); advice != "" {
		d.addf("watches", Note, "%s", advice)
	}
}

func (d *doctor) checkRemote(ctx context.Context, s *session.Session) {
	err := s.Connect(ctx)
	if err == nil {
		err = s.Remote.Exists(ctx)
	}
	if errors.Is(err, state.ErrUnreachable) {
		d.addf("remote", Note, "%v; that is fine on a trip", err)
		return
	}
	if err != nil {
		d.fail("remote", err)
		return
	}

	traits := s.Remote.Describe()
	d.addf("remote", Fine, "answers in %s; %d transfers at once",
		traits.Latency.Round(time.Millisecond), traits.Workers)

	if !traits.Checksums && traits.LocalPath == "" {
		d.addf("checksums", Note, "the remote lists none, so a remote edit that keeps a file's size and time "+
			"shows only to `sync --verify`; "+
			"content is still compared before anything is replaced, deleted or evicted")
	}
	if !traits.CanMove {
		d.addf("moves", Note,
			"the remote cannot move or copy, so renames and trashing download and upload the file")
	}
}
