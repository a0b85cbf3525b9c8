package hoard

import (
	"context"
	"errors"
	"fmt"
	"time"

	"hoard/internal/localfs"
	"hoard/internal/record"
	"hoard/internal/text"
	hsync "hoard/sync"
)

// Health is how a check came out.
type Health uint8

// The outcomes.
const (
	Fine Health = iota
	Note        // worth knowing
	Broken
)

func (h Health) String() string { return [...]string{"ok", "note", "FAIL"}[h] }

// MarshalText gives the name used in JSON.
func (h Health) MarshalText() ([]byte, error) {
	return []byte([...]string{"ok", "note", "fail"}[h]), nil
}

// Check is one finding of Doctor.
type Check struct {
	Name   string `json:"name"`
	Health Health `json:"health"`
	Detail string `json:"detail"`
}

// Doctor checks a hoard's state, folder, remote and recorder. It changes neither side.
func (h *Hoard) Doctor(ctx context.Context) (checks []Check) {
	say := func(name string, health Health, format string, args ...any) {
		checks = append(checks, Check{name, health, fmt.Sprintf(format, args...)})
	}
	passed := func(name string, err error) bool {
		if err != nil {
			say(name, Broken, "%v", err)
		}
		return err == nil
	}
	drainErr := h.drain()
	info, err := h.store.HistoryInfo()
	if passed("state", errors.Join(drainErr, err)) {
		say("state", Fine, "%s, with %s", h.StateDir, text.Count(int(info.Events), "recorded access"))
	}
	rules, quota, err := h.rules(PlanOptions{})
	if passed("profile", err) {
		say("profile", Fine, "%s, with %s", h.Settings.Profile, text.Count(len(rules.Pins), "pin"))
	}
	s, err := h.look(RunOptions{DryRun: true})
	if !passed("folder", err) {
		return checks
	}
	defer s.end()
	if !passed("folder", s.checkRoots(ctx)) {
		return checks
	}
	scan, err := s.folder.Scan(ctx)
	space, spaceErr := localfs.SpaceAt(h.Settings.Folder)
	if passed("folder", errors.Join(err, spaceErr)) {
		room := space.Free - s.folder.Floor
		for _, file := range scan.Files {
			room += file.Size
		}
		if say("folder", Fine, "%s, with %s free", h.Settings.Folder, text.Size(space.Free)); room < quota {
			say("quota", Note, "the disk has room for only %s of the %s quota; free some space or lower it", text.Size(room), text.Size(quota))
		}
	}
	if running := record.Running(h.StateDir); running != "" {
		say("recorder", Fine, "%s", running)
	} else {
		say("recorder", Note, "none is running, so nothing is being learned; start `hoard watch`, or `hoard schedule install`")
	}
	if advice := record.LimitAdvice(len(scan.Folders)); advice != "" {
		say("watches", Note, "%s", advice)
	}
	return append(checks, s.checkRemote(ctx)...)
}

func (s *session) checkRemote(ctx context.Context) []Check {
	err := s.connect(ctx)
	if err == nil {
		err = s.far.Exists(ctx)
	}
	if errors.Is(err, hsync.ErrUnreachable) {
		return []Check{{"remote", Note, err.Error() + "; that is fine on a trip"}}
	} else if err != nil {
		return []Check{{"remote", Broken, err.Error()}}
	}
	far := s.far.Describe()
	checks := []Check{{"remote", Fine, fmt.Sprintf("answers in %s; %d transfers at once", far.Latency.Round(time.Millisecond), s.engine.Workers)}}
	if !far.Checksums && far.LocalPath == "" {
		checks = append(checks, Check{"checksums", Note, "the remote lists none, so a remote edit that keeps a file's size and time shows only to " +
			"`sync --verify`; content is still compared before anything is replaced, deleted or evicted"})
	}
	if !far.CanMove {
		checks = append(checks, Check{"moves", Note, "the remote cannot move or copy, so renames and trashing download and upload the file"})
	}
	return checks
}
