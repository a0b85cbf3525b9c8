// Package commands is `hoard simulate` and its subcommands.
package commands

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/cmd/internal/simulate"
	"hoard/hoard/history/formats"
	"hoard/hoard/plan"
	"hoard/internal/access"
)

// Simulate declares the command.
func Simulate() *cli.Command {
	return &cli.Command{
		Name:  "simulate",
		Usage: "replay a trace, or your own history, through the real code",
		Subcommands: []*cli.Command{
			newSimulateTripsCommand(),
			newSimulatePredictCommand(),
			newSimulateCacheCommand(),
			newSimulateFitCommand(),
		},
	}
}

// loadTraces reads the traces that the arguments name. With no arguments it opens the hoard and
// returns its history, so there is always at least one trace.
func loadTraces(ctx context.Context, inv *command.Invocation) ([]simulate.Trace, error) {
	if len(inv.Args) == 0 {
		own, err := loadOwnHistory(ctx, inv)
		if err != nil {
			return nil, err
		}
		return []simulate.Trace{own}, nil
	}

	var traces []simulate.Trace
	for _, name := range inv.Args {
		result, err := readTrace(inv, name)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		for _, skip := range result.Skipped {
			inv.Out.Notef("%s: skipped %d: %s (the first on line %d)",
				name, skip.Count, skip.Reason, skip.Line)
		}
		traces = append(traces, simulate.Trace{
			Name:   strings.TrimSuffix(filepath.Base(name), filepath.Ext(name)),
			Events: result.Events(),
		})
	}
	return traces, nil
}

// readTrace reads a file, or stdin if the name is "-".
func readTrace(inv *command.Invocation, name string) (formats.Result, error) {
	options := formats.Options{
		// A trace belongs to no hoard, so every absolute path in it counts.
		Roots:    []access.Root{{From: "/"}},
		Location: time.Local,
		Saved:    time.Now(),
	}
	if name == "-" {
		return formats.Read(inv.Stdin, options)
	}

	file, err := os.Open(name)
	if err != nil {
		// The caller names the file, so the name is taken off this error.
		return formats.Result{}, fmt.Errorf("it cannot be opened: %w", errors.Unwrap(err))
	}
	defer file.Close()

	result, err := formats.Read(file, options)
	if err != nil {
		return formats.Result{}, err
	}
	// A plain list of paths can be read as history, but all its accesses have one time.
	if result.Count() == 0 || result.Format == formats.ListFormat {
		return formats.Result{}, errors.New(
			"it has no dated accesses; a trace needs a header with time and path, and rows below it")
	}
	return result, nil
}

// loadOwnHistory makes a trace of the hoard's history. The stored listing goes with it, to supply
// the sizes and the files that were never opened.
func loadOwnHistory(ctx context.Context, inv *command.Invocation) (simulate.Trace, error) {
	if err := inv.OpenHoard(); err != nil {
		return simulate.Trace{}, err
	}
	made, err := inv.Hoard.Plan(ctx, plan.Options{Offline: true})
	if err != nil {
		return simulate.Trace{}, err
	}

	var events []access.Event
	err = inv.Hoard.History.Events(func(batch []access.Event) error {
		events = append(events, batch...)
		return nil
	})
	if err != nil {
		return simulate.Trace{}, err
	}
	if len(events) == 0 {
		return simulate.Trace{}, errors.New("there is no history yet; name a trace, or see `hoard watch`")
	}

	return simulate.Trace{Name: "your history", Events: events, Files: made.Files()}, nil
}

// withPredictorFlags adds the flags that choose and tune the predictors to a command's own. They are
// the settings that the predictors' papers leave open.
func withPredictorFlags(own ...cli.Flag) []cli.Flag {
	flags := own
	flags = append(flags,
		console.ValueFlag("only", "just these `PREDICTORS`, such as noah,pul4s"),
		&cli.IntFlag{
			Name:  "stability",
			Value: 1,
			Usage: "how many times, `N`, Noah must see a successor again",
		},
		&cli.IntFlag{
			Name:  "lookahead",
			Value: 1,
			Usage: "how many opens, `N`, the probability graphs look ahead",
		},
		&cli.Float64Flag{
			Name:  "min-chance",
			Value: 0.5,
			Usage: "the least `SHARE` of arcs that the probability graph predicts from",
		},
		&cli.IntFlag{
			Name:  "partition",
			Value: 64,
			Usage: "how many nodes, `N`, a PCM partition holds",
		},
	)
	return command.WithCommonFlags(flags...)
}

func parsePredictorOptions(flags *cli.Context) simulate.PredictorOptions {
	return simulate.PredictorOptions{
		Stability:     flags.Int("stability"),
		Lookahead:     flags.Int("lookahead"),
		MinChance:     flags.Float64("min-chance"),
		PartitionSize: flags.Int("partition"),
		Only:          splitList(flags.String("only")),
	}
}

// splitList splits the value of a flag at commas and spaces.
func splitList(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool {
		return r == ',' || r == ' '
	})
}

// parseShares reads a flag that lists percentages. It returns at least one, as shares from 0 to 1
// in rising order.
func parseShares(flags *cli.Context, name string) ([]float64, error) {
	invalid := console.UsageErrorf("--%s takes percentages above 0 and up to 100, as in 5,10,25", name)

	var shares []float64
	for _, word := range splitList(flags.String(name)) {
		percentage, err := strconv.ParseFloat(strings.TrimSuffix(word, "%"), 64)
		// The range is tested this way round so that NaN falls outside it.
		inRange := percentage > 0 && percentage <= 100
		if err != nil || !inRange {
			return nil, invalid
		}
		shares = append(shares, percentage/100)
	}
	if len(shares) == 0 {
		return nil, invalid
	}

	slices.Sort(shares)
	return shares, nil
}

// formatScore gives a share from 0 to 1 as a percentage with one decimal.
func formatScore(share float64) string {
	return fmt.Sprintf("%.1f%%", 100*share)
}
