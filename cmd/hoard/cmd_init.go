package main

import (
	"context"
	"errors"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/hoard/history"
	"hoard/hoard/setup"
	"hoard/internal/text"
	"hoard/profiles"
)

const (
	// leastPlausibleQuota is the size in bytes below which a quota has probably lost its unit, as in
	// --quota 20. It is a judgement, and leads only to a hint.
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
		Flags: withCommonFlags(
			valueFlag("quota", "keep at most this `SIZE` here (20GB, 1.5GiB, or 25% of the disk)"),
			switchFlag("create", "make the remote folder if it does not exist"),
			switchFlag("import", "also import all the history that is found on this machine"),
		),
		Action: action(exactly(2), runInit),
	}
}

// initResult is the new hoard, what the two sides held, and where history could be imported from.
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
func runInit(ctx context.Context, inv *invocation) error {
	options, err := parseInitOptions(inv)
	if err != nil {
		return err
	}
	home, err := inv.findHome()
	if err != nil {
		return err
	}

	if err := refuseUsersFolder(options.Folder); err != nil {
		return err
	}

	earlierNames := home.Names()
	created, found, err := setup.Init(ctx, home, options)
	if created != nil {
		inv.hoard = hoard.New(created) // It is closed when the command ends.
	}
	if err != nil {
		return err
	}

	result := initResult{
		Name:     created.Name,
		Folder:   created.Settings.Folder,
		Settings: profiles.SettingsFile(filepath.Join(home.Config, created.Name)),
		Found:    found,
		Sources:  orEmpty(inv.hoard.History.Sources()),
		Existed:  slices.Contains(earlierNames, created.Name),
	}
	if inv.flags.Bool("import") {
		result.Imported, err = importSources(ctx, inv, result.Sources, history.ImportOptions{})
	}
	return errors.Join(err, printInitResult(inv.console, result))
}

func parseInitOptions(inv *invocation) (setup.InitOptions, error) {
	options := setup.InitOptions{
		Name:         inv.flags.String("name"),
		Remote:       inv.args[0],
		Folder:       inv.args[1],
		CreateRemote: inv.flags.Bool("create"),
		Interactive:  inv.interactive(),
	}
	if err := parseFlag(inv.flags, "quota", &options.Quota); err != nil {
		return options, err
	}
	if !options.Quota.IsSet() || options.Remote == "" || options.Folder == "" {
		return options, usageErrorf(
			"a remote, a folder and a quota are needed, as in `hoard init nas:files ~/files --quota 20GB`")
	}
	return options, nil
}

func printInitResult(out *console, result initResult) error {
	if out.wantsJSON {
		return out.stdoutJSON(result)
	}

	out.stdoutf("The hoard %s keeps up to %s in %s. The remote has %s.",
		result.Name, text.Size(result.Quota), result.Folder, formatAmount(result.Remote))
	switch {
	case result.Existed:
		out.stdoutf("It was set up before, and keeps its history and its other settings. " +
			"`hoard sync --dry-run` shows what the next sync will do.")
	case result.Local.Files > 0:
		out.stdoutf("The folder has %s already. The first sync sends what the remote lacks, "+
			"and keeps both versions of what differs.", formatAmount(result.Local))
	}
	if result.Local.Bytes > result.Quota {
		out.stdoutf("That is over the quota, so files that are safely on the remote will be evicted; " +
			"`hoard plan` shows which.")
	}
	if result.Quota < leastPlausibleQuota {
		out.stdoutf("A quota with no unit is in bytes; " +
			"run this again with one such as 20GB if you meant more.")
	}
	out.stdoutf("Settings: %s", result.Settings)

	if len(result.Imported) > 0 {
		out.stdoutf("")
		printOutcomes(out, result.Imported)
	} else {
		offerSources(out, result.Sources)
	}

	out.stdoutf("\nNext: `hoard schedule install` records what you open and syncs hourly, `hoard plan` shows what would come, " +
		"and `hoard sync` fetches it.")
	return nil
}

func offerSources(out *console, sources []string) {
	if len(sources) == 0 {
		return
	}
	out.stdoutf("\nIt can learn at once from what you have already done:")
	for _, source := range firstN(sources, maxSuggestedImports) {
		out.stdoutf("  hoard history import %s", quoteForShell(source))
	}
	if unlisted := len(sources) - maxSuggestedImports; unlisted > 0 {
		out.stdoutf("  and %d more", unlisted)
	}
	if len(sources) > 1 {
		out.stdoutf("Add --import to this command, or --all to that one, to take them all.")
	}
}

// quoteForShell quotes a path for the user to paste. The shells of Windows share only double quotes, which no path there has.
func quoteForShell(path string) string {
	if runtime.GOOS == "windows" {
		return `"` + path + `"`
	}
	return text.Shell(path)
}
