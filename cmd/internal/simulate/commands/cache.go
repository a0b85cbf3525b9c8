package commands

import (
	"context"
	"slices"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/cmd/internal/simulate"
	"hoard/internal/text"
)

func newSimulateCacheCommand() *cli.Command {
	return &cli.Command{
		Name:      "cache",
		Usage:     "measure LRU's hits with and without each predictor",
		ArgsUsage: "[TRACE]",
		Flags: withPredictorFlags(&cli.StringFlag{
			Name:  "sizes",
			Value: "5,10,25",
			Usage: "cache sizes, as `PERCENTAGES` of all the files",
		}),
		Action: command.Action(command.OptionalArgument, runSimulateCache),
	}
}

func runSimulateCache(ctx context.Context, inv *command.Invocation) error {
	shares, err := parseShares(inv.Flags, "sizes")
	if err != nil {
		return err
	}
	traces, err := loadTraces(ctx, inv)
	if err != nil {
		return err
	}
	results, err := simulate.Cache(traces[0], shares, parsePredictorOptions(inv.Flags))
	if err != nil {
		// Only the options can make it fail.
		return console.UsageErrorf("%w", err)
	}
	return printCacheResults(inv.Out, results, len(shares))
}

// printCacheResults prints a row for each predictor, with two columns for each size of cache. The
// results come a size at a time, and each size has the same predictors in the same order.
func printCacheResults(out *console.Console, results []simulate.CacheResult, sizes int) error {
	if out.WantsJSON {
		return out.JSON(map[string][]simulate.CacheResult{"results": results})
	}

	predictors := len(results) / sizes
	header := []string{"PREDICTOR"}
	rows := make([][]string, predictors)
	for i := range rows {
		rows[i] = []string{results[i].Name}
	}

	for atOneSize := range slices.Chunk(results, predictors) {
		header = append(header, "HITS AT "+text.Size(atOneSize[0].Bytes), "WASTED")
		for i, result := range atOneSize {
			rows[i] = append(rows[i], formatScore(result.HitRatio), text.Size(result.WastedBytes))
		}
	}

	out.Table("", slices.Insert(rows, 0, header))
	return nil
}
