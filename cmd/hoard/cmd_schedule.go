package main

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/cmd/internal/schedule"
	"hoard/hoard"
	"hoard/hoard/record"
	"hoard/internal/homedir"
	"hoard/profiles"
	"hoard/sync/remote"
)

// defaultSyncInterval is stated in the help of --every and in the README.
const defaultSyncInterval = time.Hour

func newScheduleCommand() *cli.Command {
	return &cli.Command{
		Name:  "schedule",
		Usage: "have the system run sync --cron, and the recorder",
		Description: "Your other entries are left alone. The job takes along the variables that rclone needs from your environment,\n" +
			"and keeps any that may be secret in a file that only you can read.",
		Flags:  scheduleInstallFlags(),
		Action: command.HoardAction(command.NoArguments, runSchedule),
		Subcommands: []*cli.Command{
			{
				Name:   "install",
				Usage:  "install or replace this hoard's schedule",
				Flags:  scheduleInstallFlags(),
				Action: command.HoardAction(command.NoArguments, runScheduleInstall),
			},
			{
				Name:   "show",
				Usage:  "show what is installed",
				Flags:  command.WithCommonFlags(),
				Action: command.HoardAction(command.NoArguments, runScheduleShow),
			},
			{
				Name:   "remove",
				Usage:  "remove it",
				Flags:  command.WithCommonFlags(),
				Action: command.HoardAction(command.NoArguments, runScheduleRemove),
			},
		},
	}
}

func scheduleInstallFlags() []cli.Flag {
	return command.WithCommonFlags(
		console.ValueFlag("with", "the `SCHEDULER`: cron, systemd, launchd or schtasks (default: what this machine uses)"),
		console.ValueFlag("every", "the `LENGTH` of time between syncs (default: 1h)"),
		console.SwitchFlag("no-watch", "do not run the recorder"),
		console.SwitchFlag("watch", "run the recorder, which is the default"),
		console.ValueFlag("mount", "also mount the hoard at this `DIR`, at each login (with cron, at each boot)"),
		console.SwitchFlag("print", "print what would be installed, and install nothing"),
	)
}

// runSchedule never changes anything. It shows what is installed or, with --print, what would be.
func runSchedule(ctx context.Context, inv *command.Invocation) error {
	if inv.Flags.Bool("print") {
		return runScheduleInstall(ctx, inv)
	}
	return runScheduleShow(ctx, inv)
}

// runScheduleInstall renders the schedule before it installs it, so a job that the scheduler cannot
// hold is refused as wrong usage with nothing changed.
func runScheduleInstall(ctx context.Context, inv *command.Invocation) error {
	job, err := parseJob(inv)
	if err != nil {
		return err
	}
	scheduler, err := schedule.Named(ctx, inv.Flags.String("with"))
	if err != nil {
		return console.UsageErrorf("%w", err)
	}
	pieces, err := scheduler.Render(job)
	if err != nil {
		return console.UsageErrorf("%w", err)
	}

	out := inv.Out
	if inv.Flags.Bool("print") {
		if len(job.PrivateEnv) > 0 {
			out.Notef("`hoard schedule install` also saves %s in %s.", listNames(job.PrivateEnv), job.EnvFile)
		}
		return printPieces(out, pieces)
	}

	builtByGoRun := strings.Contains(job.Program, string(filepath.Separator)+"go-build")
	if builtByGoRun {
		return errors.New("this hoard was built by `go run` and will vanish; `go install ./cmd/hoard` first")
	}
	if err := scheduler.Install(ctx, job); err != nil {
		return err
	}
	leaveOtherSchedulers(ctx, out, scheduler, job.Name)
	if !job.Recorder {
		if err := record.StopUnattended(ctx, inv.Hoard.StateDir); err != nil {
			return err
		}
	}

	if out.WantsJSON {
		return printPiecesAsJSON(out, pieces)
	}
	printInstalled(out, scheduler, job)
	return nil
}

// leaveOtherSchedulers takes a hoard out of every scheduler but the one that now runs it. The new schedule works whether or not
// that succeeds, so a failure is only a warning.
func leaveOtherSchedulers(ctx context.Context, out *console.Console, kept schedule.Scheduler, hoardName string) {
	for _, other := range schedule.All() {
		if other.Name() == kept.Name() {
			continue
		}
		removed, err := removeFrom(ctx, other, hoardName)
		switch {
		case err != nil:
			out.Notef("An earlier schedule may be left in %s: %v", other.Name(), err)
		case len(removed) > 0:
			out.Notef("The earlier schedule in %s is removed.", other.Name())
		}
	}
}

func printInstalled(out *console.Console, scheduler schedule.Scheduler, job schedule.Job) {
	recording := ""
	if job.Recorder {
		recording = ", and records what you open"
	}
	out.Printf("%s now syncs %s every %s%s. The log is %s.",
		scheduler.Name(), job.Name, profiles.Span(job.Every).String(), recording, job.Log)

	if len(job.Env) > 0 {
		out.Printf("It runs with your present %s.", listNames(job.Env))
	}
	if len(job.PrivateEnv) > 0 {
		out.Printf("It keeps %s in %s, which only you can read.", listNames(job.PrivateEnv), job.EnvFile)
	}
}

func listNames(variables []string) string {
	return strings.Join(schedule.Names(variables), ", ")
}

// parseJob describes a job that runs this same program on this same hoard.
func parseJob(inv *command.Invocation) (schedule.Job, error) {
	every, err := console.ParseSpanFlag(inv.Flags, "every", defaultSyncInterval)
	if err != nil {
		return schedule.Job{}, err
	}
	if inv.Flags.Bool("watch") && inv.Flags.Bool("no-watch") {
		return schedule.Job{}, console.UsageErrorf("--watch and --no-watch say opposite things; give one")
	}
	program, err := programAsRun()
	if err != nil {
		return schedule.Job{}, err
	}

	environment := schedule.CarriedFrom(os.Environ(), !remote.IsPath(inv.Hoard.Settings.Remote))
	job := schedule.Job{
		Name:       inv.Hoard.Name,
		Program:    program,
		Env:        environment.Shown,
		PrivateEnv: environment.Private,
		EnvFile:    envFile(inv.Hoard),
		Log:        inv.Hoard.LogFile(),
		Every:      every,
		Recorder:   !inv.Flags.Bool("no-watch"),
	}
	if point := inv.Flags.String("mount"); point != "" {
		job.Mount, err = filepath.Abs(homedir.ExpandTilde(point))
		if err != nil {
			return schedule.Job{}, err
		}
		if err := inv.Hoard.CheckMountPoint(job.Mount); err != nil {
			return schedule.Job{}, err
		}
	}
	if err := job.Check(); err != nil {
		return schedule.Job{}, console.UsageErrorf("%w", err)
	}
	return job, nil
}

// envFile is in the state folder, which is private and, unlike the settings, is not kept among dotfiles.
func envFile(h *hoard.Hoard) string {
	return filepath.Join(h.StateDir, "schedule-env.json")
}

// programAsRun returns the path by which the user ran this program, with no symlink followed. A package manager's link outlasts an
// upgrade, and the file that it leads to does not.
func programAsRun() (string, error) {
	executable, err := os.Executable()
	if err != nil {
		return "", err
	}

	// The first word can be anything, so it counts only if it leads to this very program.
	typed, lookErr := exec.LookPath(os.Args[0])
	absolute, absErr := filepath.Abs(typed)
	if errors.Join(lookErr, absErr) == nil && isSameFile(absolute, executable) {
		return absolute, nil
	}
	return executable, nil
}

func isSameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && os.SameFile(first, second)
}

func runScheduleShow(ctx context.Context, inv *command.Invocation) error {
	pieces, err := installedPieces(ctx, inv.Hoard.Name)
	if err != nil {
		return err
	}

	if len(pieces) == 0 && !inv.Out.WantsJSON {
		inv.Out.Printf("Nothing is scheduled; see `hoard schedule install`.")
		return nil
	}
	return printPieces(inv.Out, pieces)
}

// installedPieces asks every scheduler what it has of a hoard, since --with may have named any.
func installedPieces(ctx context.Context, hoardName string) ([]schedule.Piece, error) {
	return fromEachScheduler(func(scheduler schedule.Scheduler) ([]schedule.Piece, error) {
		return scheduler.Installed(ctx, hoardName)
	})
}

// fromEachScheduler joins what find returns for each, and stops at the first failure.
func fromEachScheduler(find func(schedule.Scheduler) ([]schedule.Piece, error)) ([]schedule.Piece, error) {
	var all []schedule.Piece
	for _, scheduler := range schedule.All() {
		pieces, err := find(scheduler)
		if err != nil {
			return nil, err
		}
		all = append(all, pieces...)
	}
	return all, nil
}

func runScheduleRemove(ctx context.Context, inv *command.Invocation) error {
	removed, err := unschedule(ctx, inv.Hoard)
	if err != nil {
		return err
	}

	out := inv.Out
	if out.WantsJSON {
		return printPiecesAsJSON(out, removed)
	}
	if len(removed) == 0 {
		out.Printf("Nothing was scheduled.")
	}
	for _, piece := range removed {
		out.Printf("Removed from %s", piece.Where)
	}
	return nil
}

// unschedule removes all that `schedule install` made, and ends the recorder that it started. It returns what was scheduled.
func unschedule(ctx context.Context, h *hoard.Hoard) ([]schedule.Piece, error) {
	removed, err := fromEachScheduler(func(scheduler schedule.Scheduler) ([]schedule.Piece, error) {
		return removeFrom(ctx, scheduler, h.Name)
	})
	if err != nil {
		return nil, err
	}
	return removed, errors.Join(schedule.RemoveEnv(envFile(h)), record.StopUnattended(ctx, h.StateDir))
}

// removeFrom takes a hoard out of one scheduler, and returns what was there.
func removeFrom(ctx context.Context, scheduler schedule.Scheduler, hoardName string) ([]schedule.Piece, error) {
	pieces, err := scheduler.Installed(ctx, hoardName)
	if err != nil {
		return nil, err
	}
	if len(pieces) == 0 {
		return nil, nil
	}
	return pieces, scheduler.Remove(ctx, hoardName)
}

// printPieces prints what a scheduler reads. A lone piece has no heading, so that the output can be
// saved as that file.
func printPieces(out *console.Console, pieces []schedule.Piece) error {
	if out.WantsJSON {
		return printPiecesAsJSON(out, pieces)
	}

	for _, piece := range pieces {
		if len(pieces) > 1 {
			out.Printf("# %s", piece.Where)
		}
		out.Text(piece.Content)
	}
	return nil
}

func printPiecesAsJSON(out *console.Console, pieces []schedule.Piece) error {
	return out.JSON(map[string][]schedule.Piece{"entries": console.OrEmpty(pieces)})
}
