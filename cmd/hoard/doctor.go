package main

import (
	"errors"
	"os"
	"os/exec"
	"runtime"
	"slices"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
)

func doctorCommand() *cli.Command {
	return &cli.Command{
		Name: "doctor", Usage: "check the set-up, and say how to mend it",
		Description: "Exits 3 if something is broken.",
		Flags:       reportFlags(), Action: act(0, 0, runDoctor),
	}
}

func runDoctor(c *call) error {
	checks := []hoard.Check{{Name: "version", Detail: c.App.Version + " on " + runtime.GOOS + "/" + runtime.GOARCH}, checkFUSE()}
	switch err := c.openHoard(); {
	case errors.Is(err, hoard.ErrNoHoard):
		checks = append(checks, hoard.Check{Name: "settings", Health: hoard.Note, Detail: err.Error()})
	case exitCode(err) == exitUsage:
		return err
	case err != nil:
		checks = append(checks, hoard.Check{Name: "settings", Health: hoard.Broken, Detail: err.Error()})
	default:
		checks = append(append(checks, c.hoard.Doctor(c.ctx)...), c.checkSchedule())
	}
	err := report(c, map[string][]hoard.Check{"checks": checks}, func() {
		var rows [][]string
		for _, check := range checks {
			rows = append(rows, []string{check.Health.String(), check.Name, check.Detail})
		}
		c.table("", rows)
	})
	if err == nil && slices.ContainsFunc(checks, func(check hoard.Check) bool { return check.Health == hoard.Broken }) {
		return errNeedsPerson
	}
	return err
}

func checkFUSE() hoard.Check {
	_, noDevice := os.Stat("/dev/fuse")
	if _, noHelper := exec.LookPath("fusermount3"); noDevice != nil || noHelper != nil && os.Geteuid() != 0 {
		return hoard.Check{Name: "mount", Health: hoard.Note, Detail: "`hoard mount` needs Linux and the fuse3 package; all else works without"}
	}
	return hoard.Check{Name: "mount", Detail: "FUSE is there"}
}

func (c *call) checkSchedule() hoard.Check {
	pieces, err := c.scheduled(nil)
	switch {
	case err != nil:
		return hoard.Check{Name: "schedule", Health: hoard.Note, Detail: err.Error()}
	case len(pieces) == 0:
		return hoard.Check{Name: "schedule", Health: hoard.Note, Detail: "none, so it syncs only when you do; see `hoard schedule install`"}
	}
	return hoard.Check{Name: "schedule", Detail: pieces[0].Where + "; the log is " + c.hoard.LogFile()}
}
