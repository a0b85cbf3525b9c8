package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/cmd/internal/owner"
	"hoard/cmd/internal/schedule"
	"hoard/hoard"
	"hoard/hoard/history"
	"hoard/hoard/setup"
	"hoard/internal/text"
	"hoard/internal/tree"
	"hoard/profiles"
)

const (
	// leastPlausibleQuota is the size in bytes below which a quota has probably lost its unit, as in
	// --quota 20. It leads only to a hint.
	leastPlausibleQuota = 10_000

	// maxSuggestedImports keeps a folder of many repositories from filling the screen. The JSON has
	// them all.
	maxSuggestedImports = 8
)

func newInitCommand() *cli.Command {
	return &cli.Command{
		Name:      "init",
		Usage:     "set up a hoard",
		ArgsUsage: "REMOTE FOLDER --quota SIZE",
		Description: "REMOTE is an rclone remote such as nas:files, a connection string, or a plain path. " +
			"FOLDER is made, or\n" +
			"adopted with all that it holds. Nothing is transferred or deleted.",
		Flags: command.WithCommonFlags(
			console.ValueFlag("quota", "keep at most this `SIZE` here (20GB, 1.5GiB, or 25% of the disk)"),
			console.SwitchFlag("create", "make the remote folder if it does not exist"),
			console.SwitchFlag("import", "also import all the history that is found on this machine"),
		),
		Action: command.Action(command.Exactly(2), runInit),
	}
}

// initResult is the new hoard, what the two sides had, and where history could be imported from.
type initResult struct {
	Name     string `json:"name"`
	Folder   string `json:"folder"`
	Settings string `json:"settings"`
	setup.Found
	Sources []string `json:"history_sources"`

	// Existed says that the hoard had been set up before.
	Existed bool `json:"existed"`

	// Imported is set by --import.
	Imported []sourceOutcome `json:"imported,omitempty"`
}

// runInit may be run again on an existing hoard, to change its quota.
func runInit(ctx context.Context, inv *command.Invocation) error {
	options, err := parseInitOptions(inv)
	if err != nil {
		return err
	}
	home, err := inv.FindHome()
	if err != nil {
		return err
	}

	if err := owner.RefuseUsersFolder(options.Folder); err != nil {
		return err
	}

	earlierNames := home.Names()
	created, found, err := setup.Init(ctx, home, options)
	if created != nil {
		inv.Hoard = hoard.New(created) // It is closed when the command ends.
	}
	if err != nil {
		return err
	}

	result := initResult{
		Name:     created.Name,
		Folder:   created.Settings.Folder,
		Settings: profiles.SettingsFile(filepath.Join(home.Config, created.Name)),
		Found:    found,
		Sources:  console.OrEmpty(inv.Hoard.History.Sources()),
		Existed:  slices.Contains(earlierNames, created.Name),
	}
	if inv.Flags.Bool("import") {
		result.Imported, err = importSources(ctx, inv, result.Sources, history.ImportOptions{})
	}
	return errors.Join(err, printInitResult(inv.Out, result))
}

func parseInitOptions(inv *command.Invocation) (setup.InitOptions, error) {
	options := setup.InitOptions{
		Name:         inv.Flags.String("name"),
		Remote:       inv.Args[0],
		Folder:       inv.Args[1],
		CreateRemote: inv.Flags.Bool("create"),
		Interactive:  inv.Interactive(),
	}
	if err := console.ParseFlag(inv.Flags, "quota", &options.Quota); err != nil {
		return options, err
	}
	if !options.Quota.IsSet() || options.Remote == "" || options.Folder == "" {
		return options, console.UsageErrorf(
			"a remote, a folder and a quota are needed, as in `hoard init nas:files ~/files --quota 20GB`")
	}
	return options, nil
}

func printInitResult(out *console.Console, result initResult) error {
	if out.WantsJSON {
		return out.JSON(result)
	}

	out.Printf("The hoard %s keeps up to %s in %s. The remote has %s.",
		result.Name, text.Size(result.Quota), result.Folder, console.Amount(result.Remote))
	switch {
	case result.Existed:
		out.Printf("It was set up before, and keeps its history and its other settings. " +
			"`hoard sync --dry-run` shows what the next sync will do.")
	case result.Local.Files > 0:
		out.Printf("The folder has %s already. The first sync sends what the remote lacks, "+
			"and keeps both versions of what differs.", console.Amount(result.Local))
	}
	if result.Local.Bytes > result.Quota {
		out.Printf("That is over the quota, so files that are safely on the remote will be evicted; " +
			"`hoard plan` shows which.")
	}
	if result.Quota < leastPlausibleQuota {
		out.Printf("A quota with no unit is in bytes; " +
			"run this again with one such as 20GB if you meant more.")
	}
	out.Printf("Settings: %s", result.Settings)

	if len(result.Imported) > 0 {
		out.Printf("")
		printOutcomes(out, result.Imported)
	} else {
		offerSources(out, result.Sources)
	}

	out.Printf("\nNext: `hoard schedule install` records what you open and syncs hourly, `hoard plan` shows what would come, " +
		"and `hoard sync` fetches it.")
	return nil
}

func offerSources(out *console.Console, sources []string) {
	if len(sources) == 0 {
		return
	}
	out.Printf("\nIt can learn at once from what you have already done:")
	for _, source := range console.FirstN(sources, maxSuggestedImports) {
		out.Printf("  hoard history import %s", quoteForShell(source))
	}
	if unlisted := len(sources) - maxSuggestedImports; unlisted > 0 {
		out.Printf("  and %d more", unlisted)
	}
	if len(sources) > 1 {
		out.Printf("Add --import to this command, or --all to that one, to take them all.")
	}
}

// quoteForShell quotes a path for the user to paste. The shells of Windows share only double quotes, which no path there has.
func quoteForShell(path string) string {
	if runtime.GOOS == "windows" {
		return `"` + path + `"`
	}
	return text.Shell(path)
}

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
