package commands

import (
	"context"
	"strconv"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/cmd/internal/simulate"
)

func newSimulatePredictCommand() *cli.Command {
	return &cli.Command{
		Name:      "predict",
		Usage:     "count how often each predictor names the next file",
		ArgsUsage: "[TRACE]",
		Flags:     withPredictorFlags(),
		Action:    command.Action(command.OptionalArgument, runSimulatePredict),
	}
}

func runSimulatePredict(ctx context.Context, inv *command.Invocation) error {
	traces, err := loadTraces(ctx, inv)
	if err != nil {
		return err
	}
	predictions, err := simulate.Predict(traces[0], parsePredictorOptions(inv.Flags))
	if err != nil {
		// Only the options can make it fail.
		return console.UsageErrorf("%w", err)
	}
	return printPredictions(inv.Out, predictions)
}

func printPredictions(out *console.Console, predictions []simulate.Prediction) error {
	if out.WantsJSON {
		return out.JSON(map[string][]simulate.Prediction{"predictors": predictions})
	}

	rows := [][]string{{"PREDICTOR", "CORRECT", "WRONG", "NONE", "OF PREDICTIONS", "OF ALL"}}
	for _, prediction := range predictions {
		rows = append(rows, []string{
			prediction.Name,
			strconv.Itoa(prediction.Correct),
			strconv.Itoa(prediction.Wrong),
			strconv.Itoa(prediction.None),
			formatScore(prediction.Accuracy),
			formatScore(prediction.Share),
		})
	}
	out.Table("", rows)
	return nil
}
