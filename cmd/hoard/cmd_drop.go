package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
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
		Flags: command.WithCommonFlags(
			command.DryRunFlag(),
			console.SwitchFlag("force", "drop it although edits are unsent, or the folder is missing"),
		),
		Action: command.HoardAction(command.NoArguments, runDrop),
	}
}

// dropResult is what was dropped or, in a dry run, would be.
type dropResult struct {
	Name     string           `json:"name"`
	Folder   string           `json:"folder"`
	DryRun   bool             `json:"dry_run"`
	Schedule []schedule.Piece `json:"schedule"`
}

func runDrop(ctx context.Context, inv *command.Invocation) error {
	h := inv.Hoard
	scheduled, err := installedPieces(ctx, h.Name)
	if err != nil {
		return err
	}

	err = setup.Drop(ctx, h.Site, setup.DropOptions{
		Force:  inv.Flags.Bool("force"),
		DryRun: inv.DryRun(),
		Prepare: func() error {
			question := fmt.Sprintf("Forget the hoard %s, with its history and pins? Its files stay. [y/N]", h.Name)
			if inv.Interactive() && inv.Out.Ask(ctx, question) != 'y' {
				return errors.New("the hoard is kept")
			}
			_, err := unschedule(ctx, h)
			return err
		},
	})
	if err != nil {
		return err
	}
	return printDropped(inv.Out, dropResult{
		Name:     h.Name,
		Folder:   h.Settings.Folder,
		DryRun:   inv.DryRun(),
		Schedule: console.OrEmpty(scheduled),
	})
}

func printDropped(out *console.Console, result dropResult) error {
	if out.WantsJSON {
		return out.JSON(result)
	}

	verb := "Dropped"
	if result.DryRun {
		verb = "Would drop"
	}
	what := "settings, history and state"
	if len(result.Schedule) > 0 {
		what = "schedule, " + what
	}
	out.Printf("%s the hoard %s: its %s.", verb, result.Name, what)
	out.Printf("The files stay in %s and on the remote. The folder's trash stays in %s.",
		result.Folder, filepath.Join(result.Folder, tree.Reserved))
	return nil
}
