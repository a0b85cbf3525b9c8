package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"runtime"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/cmd/internal/mount"
	"hoard/hoard"
	"hoard/hoard/site"
)

func newDoctorCommand() *cli.Command {
	return &cli.Command{
		Name:        "doctor",
		Usage:       "check the set-up, and say how to mend it",
		Description: "Exits 3 if something is broken.",
		Flags:       command.WithCommonFlags(),
		Action:      command.Action(command.NoArguments, runDoctor),
	}
}

// runDoctor opens the hoard itself, so that it can still report when there is none or it is damaged.
func runDoctor(ctx context.Context, inv *command.Invocation) error {
	checks := []hoard.Check{checkVersion(inv.Flags.App.Version), checkFUSE(fuseDevice)}

	// A hoard that cannot be opened is one of the findings, unless the command line is at fault.
	err := inv.OpenHoard()
	switch {
	case errors.Is(err, site.ErrNoHoard):
		checks = append(checks, hoard.Check{Name: "settings", Health: hoard.Note, Detail: err.Error()})
	case console.IsUsageError(err):
		return err
	case err != nil:
		checks = append(checks, hoard.Check{Name: "settings", Health: hoard.Broken, Detail: err.Error()})
	default:
		checks = append(checks, inv.Hoard.Doctor(ctx)...)
		checks = append(checks, mount.Check(inv.Hoard)...)
		checks = append(checks, checkSchedule(ctx, inv.Hoard))
	}

	if err := printChecks(inv.Out, checks); err != nil {
		return err
	}
	for _, check := range checks {
		if check.Health == hoard.Broken {
			return console.ErrNeedsPerson
		}
	}
	return nil
}

func printChecks(out *console.Console, checks []hoard.Check) error {
	if out.WantsJSON {
		return out.JSON(map[string][]hoard.Check{"checks": checks})
	}

	var rows [][]string
	for _, check := range checks {
		rows = append(rows, []string{check.Health.String(), check.Name, check.Detail})
	}
	out.Table("", rows)
	return nil
}

func checkVersion(version string) hoard.Check {
	return hoard.Check{Name: "version", Detail: version + " on " + runtime.GOOS + "/" + runtime.GOARCH}
}

const fuseDevice = "/dev/fuse"

// checkFUSE never finds anything broken, because the mount is optional.
func checkFUSE(devicePath string) hoard.Check {
	note := func(detail string) hoard.Check {
		return hoard.Check{Name: "mount", Health: hoard.Note, Detail: detail + "; all else works without"}
	}

	device, err := os.OpenFile(devicePath, os.O_RDWR, 0)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return note(fmt.Sprintf("`hoard mount` cannot work until an administrator lets you open the device (%v)", err))
	}
	if err == nil {
		_ = device.Close() // Nothing was done with it.
	}
	if err != nil || !mayMount() {
		return note("`hoard mount` needs Linux and the fuse3 package")
	}
	return hoard.Check{Name: "mount", Detail: "FUSE is there"}
}

// mayMount is true for root, who can mount unaided, and for anyone who has the helper program.
func mayMount() bool {
	_, err := exec.LookPath("fusermount3")
	return err == nil || os.Geteuid() == 0
}

// checkSchedule never finds anything broken, because a schedule is optional.
func checkSchedule(ctx context.Context, h *hoard.Hoard) hoard.Check {
	pieces, err := installedPieces(ctx, h.Name)
	if err != nil {
		return hoard.Check{Name: "schedule", Health: hoard.Note, Detail: err.Error()}
	}
	if len(pieces) == 0 {
		return hoard.Check{
			Name:   "schedule",
			Health: hoard.Note,
			Detail: "none, so it syncs only when you do; see `hoard schedule install`",
		}
	}
	return hoard.Check{Name: "schedule", Detail: pieces[0].Where + "; the log is " + h.LogFile()}
}
