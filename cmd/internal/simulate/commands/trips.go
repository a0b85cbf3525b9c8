package commands

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/cmd/internal/simulate"
	"hoard/hoard/choose"
	"hoard/internal/text"
)

const (
	// defaultSimulatedTrip is the length of trip that the figures in the docs were measured with.
	defaultSimulatedTrip = 7 * 24 * time.Hour

	// leastMissedShare keeps the comparison with LRU from dividing by zero when LRU missed nothing.
	leastMissedShare = 1e-9
)

func newSimulateTripsCommand() *cli.Command {
	return &cli.Command{
		Name:      "trips",
		Usage:     "cut it into trips, and count what each way of choosing would have missed",
		ArgsUsage: "[TRACE...]",
		Flags: command.WithCommonFlags(
			console.ValueFlag("for", "the `LENGTH` of a trip (default: 7d)"),
			&cli.StringFlag{
				Name:  "quotas",
				Value: "5,10,25",
				Usage: "quotas, as `PERCENTAGES` of the remote",
			},
			&cli.IntFlag{
				Name:  "trips",
				Value: 12,
				Usage: "at most `N` trips from each trace",
			},
			console.ValueFlag("svg", "draw misses against quota in this `FILE`"),
			console.ValueFlag("without", "leave out these `PARTS` of the model: clusters,pairings,learning,projects,series"),
			console.SwitchFlag("leave-one-out", "judge each trace with a prior fitted on the other traces only"),
		),
		Action: command.Action(command.AtLeast(0), runSimulateTrips),
	}
}

// tripsResult is the mean over the traces, followed by the result of each.
type tripsResult struct {
	simulate.TripResult
	Traces []simulate.TripResult `json:"traces"`
}

func runSimulateTrips(ctx context.Context, inv *command.Invocation) error {
	options, err := parseTripOptions(inv)
	if err != nil {
		return err
	}
	traces, err := loadTraces(ctx, inv)
	if err != nil {
		return err
	}

	// A hoard is open only if the trace is its own history, to which the user's own rules apply.
	if inv.Hoard != nil {
		profile, err := inv.Hoard.Profile()
		if err != nil {
			return err
		}
		options.Pins = profile.Pins
		options.Model.Usage.Scanners = inv.Hoard.Settings.Scanners
	}

	results, err := simulate.AllTrips(traces, options, inv.Flags.Bool("leave-one-out"))
	if err != nil {
		return err
	}
	mean := simulate.Mean(results)

	chartFile := inv.Flags.String("svg")
	if chartFile != "" {
		// A chart is not private, so the user's umask decides who may read it.
		if err := os.WriteFile(chartFile, []byte(simulate.Chart(mean)), 0o666); err != nil {
			return err
		}
	}
	result := tripsResult{TripResult: mean, Traces: results}
	return printTripsResult(inv.Out, result, inv.Flags.String("quotas"))
}

func parseTripOptions(inv *command.Invocation) (simulate.TripOptions, error) {
	shares, err := parseShares(inv.Flags, "quotas")
	if err != nil {
		return simulate.TripOptions{}, err
	}
	model, err := parseOmittedParts(inv.Flags.String("without"))
	if err != nil {
		return simulate.TripOptions{}, err
	}

	mostTrips := inv.Flags.Int("trips")
	lacksOtherTraces := inv.Flags.Bool("leave-one-out") && len(inv.Args) < 2
	if mostTrips < 1 || lacksOtherTraces {
		return simulate.TripOptions{}, console.UsageErrorf(
			"--trips must be at least 1, and --leave-one-out needs at least two traces")
	}
	length, err := console.ParseSpanFlag(inv.Flags, "for", defaultSimulatedTrip)
	if err != nil {
		return simulate.TripOptions{}, err
	}

	return simulate.TripOptions{
		Length: length,
		Most:   mostTrips,
		Shares: shares,
		Model:  model,
	}, nil
}

// parseOmittedParts reads the value of --without.
func parseOmittedParts(list string) (choose.Options, error) {
	var model choose.Options
	for _, part := range splitList(list) {
		switch part {
		case "clusters":
			model.Usage.NoClusters = true
		case "pairings":
			model.Usage.NoPairings = true
		case "learning":
			model.Likelihood.NoLearning = true
		case "projects":
			model.NoProjects = true
		case "series":
			model.NoSeries = true
		default:
			return model, console.UsageErrorf("--without takes clusters, pairings, learning, projects or series, not %q", part)
		}
	}
	return model, nil
}

// printTripsResult prints the outcome of the simulation. The quotas are shown as they were typed.
func printTripsResult(out *console.Console, result tripsResult, quotas string) error {
	if out.WantsJSON {
		return out.JSON(result)
	}

	out.Printf("%s: %s, at quotas of %s%% of the remote",
		result.Trace, text.Count(result.Trips, "trip"), quotas)
	printPolicyTable(out, result.Policies)

	product := result.Policy(simulate.Product)
	lru := result.Policy(simulate.LRU)
	out.Printf("Against LRU: %.3fx files missed, %.3fx bytes missed.",
		product.FilesMissed/max(lru.FilesMissed, leastMissedShare),
		product.BytesMissed/max(lru.BytesMissed, leastMissedShare))

	estimate := result.Estimate
	out.Printf("Coverage: plan expected %s and got %s, and was %.1f points out on a typical trip.",
		formatScore(estimate.Expected), formatScore(estimate.Actual), 100*estimate.MeanError)
	out.Printf("Its quotas for 90, 95 and 99%% reached %s, %s and %s.",
		formatScore(estimate.Reached[0]), formatScore(estimate.Reached[1]), formatScore(estimate.Reached[2]))

	if len(result.Traces) > 1 {
		out.Printf("")
		printTraceTable(out, result.Traces)
	}
	return nil
}

// printPolicyTable has a row for each way of choosing. Its scores are means over the quotas.
func printPolicyTable(out *console.Console, policies []simulate.PolicyResult) {
	rows := [][]string{{"POLICY", "FILES MISSED", "BYTES MISSED", "NO MISS", "FIRST MISS", "MISS-FREE HOARD"}}
	for _, policy := range policies {
		missFreeSize := text.Size(int64(policy.MissFreeBytes))
		rows = append(rows, []string{
			policy.Name,
			formatScore(policy.FilesMissed),
			formatScore(policy.BytesMissed),
			formatScore(policy.TripsWithoutMiss),
			fmt.Sprintf("%.0f h", policy.HoursToFirstMiss),
			fmt.Sprintf("%s (%s)", missFreeSize, console.Percent(policy.MissFreeShare)),
		})
	}
	out.Table("", rows)
}

// printTraceTable sets hoard's own policy beside LRU for each trace.
func printTraceTable(out *console.Console, results []simulate.TripResult) {
	rows := [][]string{{"TRACE", "FILES MISSED", "LRU", "BYTES MISSED", "LRU"}}
	for _, result := range results {
		product := result.Policy(simulate.Product)
		lru := result.Policy(simulate.LRU)
		rows = append(rows, []string{
			result.Trace,
			formatScore(product.FilesMissed),
			formatScore(lru.FilesMissed),
			formatScore(product.BytesMissed),
			formatScore(lru.BytesMissed),
		})
	}
	out.Table("", rows)
}
