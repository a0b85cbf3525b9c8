package main

import (
	"context"
	"errors"
	"path/filepath"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/hoard/history"
	"hoard/hoard/history/formats"
	"hoard/internal/access"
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
		Flags: command.WithCommonFlags(importFlags(
			command.DryRunFlag(),
			console.SwitchFlag("all", "take every source that init offers, in place of FILE"),
			console.ValueFlag("date-order", "how to read 03/04/2026: an `ORDER` of dmy or mdy"),
			console.ValueFlag("dir", "the `FOLDER` that relative paths start from, if not the hoard's top"),
			console.RepeatableFlag("author", "in a git log, take the commits of this `ADDRESS` or name"),
		)...),
		Action: command.Action(command.AtLeast(0), runHistoryImport),
	}
}

// runHistoryImport reports on each source as it goes, so with --json it prints an object for each.
func runHistoryImport(ctx context.Context, inv *command.Invocation) error {
	if inv.Flags.Bool("all") == (len(inv.Args) > 0) {
		return console.UsageErrorf("usage: hoard history import FILE..., or with --all and no FILE; see `hoard history import --help`")
	}
	options, err := parseImportOptions(inv.Flags)
	if err != nil {
		return err
	}
	if err := inv.OpenHoard(); err != nil {
		return err
	}
	if inv.Flags.Bool("all") {
		return importAll(ctx, inv, options)
	}

	for _, source := range inv.Args {
		imported, err := inv.Hoard.History.Import(ctx, homedir.ExpandTilde(source), inv.Stdin, options)
		if err != nil {
			return err
		}
		if err := printImported(inv.Out, imported, options.DryRun); err != nil {
			return err
		}
	}
	return nil
}

func importAll(ctx context.Context, inv *command.Invocation, options history.ImportOptions) error {
	outcomes, err := importSources(ctx, inv, inv.Hoard.History.Sources(), options)
	out := inv.Out
	switch {
	case out.WantsJSON:
		return errors.Join(err, out.JSON(map[string][]sourceOutcome{"imported": console.OrEmpty(outcomes)}))
	case len(outcomes) == 0 && err == nil:
		out.Printf("No list of recent files and no git repository was found.")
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
func importSources(ctx context.Context, inv *command.Invocation, sources []string, options history.ImportOptions) ([]sourceOutcome, error) {
	var outcomes []sourceOutcome
	for _, source := range sources {
		imported, err := inv.Hoard.History.Import(ctx, source, inv.Stdin, options)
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

func printOutcomes(out *console.Console, outcomes []sourceOutcome) {
	for _, outcome := range outcomes {
		if outcome.Error != "" {
			out.Printf("Nothing from %s: %s", outcome.Source, outcome.Error)
		} else {
			out.Printf("From %s: read %s, and added %d.", outcome.Source, text.Count(outcome.Read, "access"), outcome.Added)
		}
	}
}

func printImported(out *console.Console, imported history.Imported, dryRun bool) error {
	if out.WantsJSON {
		return out.JSON(imported)
	}

	dates := ""
	if !imported.From.IsZero() {
		dates = ", from " + imported.From.Format(time.DateOnly) + " to " + imported.To.Format(time.DateOnly)
	}
	out.Printf("Read %s: %s to %s%s.",
		imported.Format, text.Count(imported.Read, "access"), text.Count(imported.Files, "file"), dates)
	if dryRun {
		out.Printf("Dry run, nothing added.")
	} else {
		out.Printf("Added %d that were new.", imported.Added)
	}

	for _, skip := range imported.Skipped {
		out.Printf("Skipped %d: %s. The first, on line %d: %s",
			skip.Count, skip.Reason, skip.Line, skip.Example)
	}

	// Any history names some files that have since gone. When most are unknown, the likelier cause is
	// that its paths start from another folder.
	mostAreUnknown := 2*imported.Unknown > imported.Files
	if mostAreUnknown {
		out.Printf("Note: %d of the files are not on the remote. "+
			"If their paths start elsewhere, use --dir or --map.", imported.Unknown)
	}
	for _, note := range imported.Notes {
		out.Printf("Note: %s.", note)
	}
	return nil
}

// importFlags declares the flags that every import has, followed by any others that are given.
func importFlags(more ...cli.Flag) []cli.Flag {
	flags := []cli.Flag{
		console.RepeatableFlag("map",
			"`FROM=TO`: paths under FROM are in the hoard's folder TO, or its top if left out"),
		console.ValueFlag("encoding", "the `NAME` of the file's encoding, such as windows-1252, if it is not UTF-8 and has no byte-order mark"),
	}
	return append(flags, more...)
}

// parseImportOptions reads importFlags, and the further flags that `history import` has.
func parseImportOptions(flags *cli.Context) (history.ImportOptions, error) {
	var roots []access.Root
	for _, mapping := range flags.StringSlice("map") {
		root, err := parseMapping(mapping)
		if err != nil {
			return history.ImportOptions{}, err
		}
		roots = append(roots, root)
	}
	dateOrder, err := parseDateOrder(flags.String("date-order"))
	if err != nil {
		return history.ImportOptions{}, err
	}

	return history.ImportOptions{
		Roots:     roots,
		Encoding:  flags.String("encoding"),
		DateOrder: dateOrder,
		Dir:       filepath.ToSlash(homedir.ExpandTilde(flags.String("dir"))),
		Authors:   flags.StringSlice("author"),
		DryRun:    flags.Bool("dry-run"),
	}, nil
}

func parseDateOrder(word string) (formats.DateOrder, error) {
	switch word {
	case "":
		return formats.OrderUnknown, nil
	case "dmy":
		return formats.DayFirst, nil
	case "mdy":
		return formats.MonthFirst, nil
	default:
		return formats.OrderUnknown, console.UsageErrorf("--date-order must be dmy or mdy")
	}
}

// parseMapping reads the FROM=TO of a --map flag. FROM may itself hold an equals sign, and TO may
// be left out to mean the hoard's top.
func parseMapping(mapping string) (access.Root, error) {
	from := mapping
	to := ""
	if at := strings.LastIndexByte(mapping, '='); at >= 0 {
		from = mapping[:at]
		to = mapping[at+1:]
	}

	// This is checked before the path is cleaned, which would hide a step above the top.
	stepsUp := strings.Contains(to+"/", "../")
	if from == "" || stepsUp {
		return access.Root{}, console.UsageErrorf(
			"--map %q: write FROM=TO, where TO is a folder of the hoard", mapping)
	}

	cleaned := filepath.ToSlash(filepath.Clean("/" + to))
	return access.Root{From: homedir.ExpandTilde(from), To: strings.Trim(cleaned, "/")}, nil
}
