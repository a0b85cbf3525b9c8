package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/schedule"
	"hoard/hoard/setup"
	"hoard/internal/tree"
)

func newDropCommand() *cli.Command {
	return &cli.Command{
		Name:  "drop",
		Usage: "stop using a hoard, and leave its files",
		Description: "Removes the hoard's schedule, settings, history and state from this machine. No file in the folder or on the remote\n" +
			"is deleted. It refuses while edits are unsent.",
		Flags: withCommonFlags(
			dryRunFlag(),
			switchFlag("force", "drop it although edits are unsent, or the folder is missing"),
		),
		Action: hoardAction(noArguments, runDrop),
	}
}

// dropResult is what was dropped or, in a dry run, would be.
type dropResult struct {
	Name     string           `json:"name"`
	Folder   string           `json:"folder"`
	DryRun   bool             `json:"dry_run"`
	Schedule []schedule.Piece `json:"schedule"`
}

func runDrop(ctx context.Context, inv *invocation) error {
	h := inv.hoard
	scheduled, err := installedPieces(ctx, h.Name)
	if err != nil {
		return err
	}

	err = setup.Drop(ctx, h.Site, setup.DropOptions{
		Force:  inv.flags.Bool("force"),
		DryRun: inv.dryRun(),
		Prepare: func() error {
			question := fmt.Sprintf("Forget the hoard %s, with its history and pins? Its files stay. [y/N]", h.Name)
			if inv.interactive() && inv.console.ask(ctx, question) != 'y' {
				return errors.New("the hoard is kept")
			}
			_, err := unschedule(ctx, h)
			return err
		},
	})
	if err != nil {
		return err
	}
	return printDropped(inv.console, dropResult{
		Name:     h.Name,
		Folder:   h.Settings.Folder,
		DryRun:   inv.dryRun(),
		Schedule: orEmpty(scheduled),
	})
}

func printDropped(out *console, result dropResult) error {
	if out.wantsJSON {
		return out.stdoutJSON(result)
	}

	verb := "Dropped"
	if result.DryRun {
		verb = "Would drop"
	}
	what := "settings, history and state"
	if len(result.Schedule) > 0 {
		what = "schedule, " + what
	}
	out.stdoutf("%s the hoard %s: its %s.", verb, result.Name, what)
	out.stdoutf("The files stay in %s and on the remote. The folder's trash stays in %s.",
		result.Folder, filepath.Join(result.Folder, tree.Reserved))
	return nil
}
