package main

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/hoard/history"
	"hoard/internal/homedir"
	"hoard/internal/text"
)

func newHistoryImportCommand() *cli.Command {
	return &cli.Command{
		Name:      "import",
		Usage:     "add history from files, or from git repositories",
		ArgsUsage: "FILE...",
		Description: "Reads a trace, JSON Lines, strace or fatrace output, recently-used.xbel, " +
			"a git log or repository, or a list of\n" +
			"paths, telling them apart by content. FILE may be gzipped, or - for stdin. " +
			"Importing twice adds nothing.\n" +
			"Text is read as UTF-8, unless a byte-order mark or --encoding says otherwise.\n" +
			"FILE may also be the Recent folder of Windows or, on macOS, the word spotlight.",
		Flags: withCommonFlags(importFlags(
			dryRunFlag(),
			switchFlag("all", "take every source that init offers, in place of FILE"),
			valueFlag("date-order", "how to read 03/04/2026: an `ORDER` of dmy or mdy"),
			valueFlag("dir", "the `FOLDER` that relative paths start from, if not the hoard's top"),
			repeatableFlag("author", "in a git log, take the commits of this `ADDRESS` or name"),
		)...),
		Action: action(atLeast(0), runHistoryImport),
	}
}

// runHistoryImport reports on each source as it goes, so with --json it prints an object for each.
func runHistoryImport(ctx context.Context, inv *invocation) error {
	if inv.flags.Bool("all") == (len(inv.args) > 0) {
		return usageErrorf("usage: hoard history import FILE..., or with --all and no FILE; see `hoard history import --help`")
	}
	options, err := parseImportOptions(inv.flags)
	if err != nil {
		return err
	}
	if err := inv.openHoard(); err != nil {
		return err
	}
	if inv.flags.Bool("all") {
		return importAll(ctx, inv, options)
	}

	for _, source := range inv.args {
		imported, err := inv.hoard.History.Import(ctx, homedir.ExpandTilde(source), inv.stdin, options)
		if err != nil {
			return err
		}
		if err := printImported(inv.console, imported, options.DryRun); err != nil {
			return err
		}
	}
	return nil
}

func importAll(ctx context.Context, inv *invocation, options history.ImportOptions) error {
	outcomes, err := importSources(ctx, inv, inv.hoard.History.Sources(), options)
	out := inv.console
	switch {
	case out.wantsJSON:
		return errors.Join(err, out.stdoutJSON(map[string][]sourceOutcome{"imported": orEmpty(outcomes)}))
	case len(outcomes) == 0 && err == nil:
		out.stdoutf("No list of recent files and no git repository was found.")
	default:
		printOutcomes(out, outcomes)
	}
	return err
}

// sourceOutcome is what came of one of the sources that were found.
type sourceOutcome struct {
	Source string `json:"source"`
	history.Imported
	Error string `json:"error,omitempty"`
}

// importSources goes on past a source that gives nothing, as a repository does that holds none of the user's commits.
func importSources(ctx context.Context, inv *invocation, sources []string, options history.ImportOptions) ([]sourceOutcome, error) {
	var outcomes []sourceOutcome
	for _, source := range sources {
		imported, err := inv.hoard.History.Import(ctx, source, inv.stdin, options)
		if ctx.Err() != nil {
			return outcomes, ctx.Err()
		}
		outcome := sourceOutcome{Source: source, Imported: imported}
		if err != nil {
			outcome.Error = strings.TrimPrefix(err.Error(), source+": ")
		}
		outcomes = append(outcomes, outcome)
	}
	return outcomes, nil
}

func printOutcomes(out *console, outcomes []sourceOutcome) {
	for _, outcome := range outcomes {
		if outcome.Error != "" {
			out.stdoutf("Nothing from %s: %s", outcome.Source, outcome.Error)
		} else {
			out.stdoutf("From %s: read %s, and added %d.", outcome.Source, text.Count(outcome.Read, "access"), outcome.Added)
		}
	}
}

func printImported(out *console, imported history.Imported, dryRun bool) error {
	if out.wantsJSON {
		return out.stdoutJSON(imported)
	}

	dates := ""
	if !imported.From.IsZero() {
		dates = ", from " + imported.From.Format(time.DateOnly) + " to " + imported.To.Format(time.DateOnly)
	}
	out.stdoutf("Read %s: %s to %s%s.",
		imported.Format, text.Count(imported.Read, "access"), text.Count(imported.Files, "file"), dates)
	if dryRun {
		out.stdoutf("Dry run, nothing added.")
	} else {
		out.stdoutf("Added %d that were new.", imported.Added)
	}

	for _, skip := range imported.Skipped {
		out.stdoutf("Skipped %d: %s. The first, on line %d: %s",
			skip.Count, skip.Reason, skip.Line, skip.Example)
	}

	// Any history names some files that have since gone. When most are unknown, the likelier cause is
	// that its paths start from another folder.
	mostAreUnknown := 2*imported.Unknown > imported.Files
	if mostAreUnknown {
		out.stdoutf("Note: %d of the files are not on the remote. "+
			"If their paths start elsewhere, use --dir or --map.", imported.Unknown)
	}
	for _, note := range imported.Notes {
		out.stdoutf("Note: %s.", note)
	}
	return nil
}
