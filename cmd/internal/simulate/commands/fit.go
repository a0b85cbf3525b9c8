package commands

import (
	"context"
	"encoding/json"
	"errors"
	"strings"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/simulate"
	"hoard/hoard/choose"
)

func newSimulateFitCommand() *cli.Command {
	return &cli.Command{
		Name:      "fit",
		Usage:     "fit the model's prior to traces, and print it",
		ArgsUsage: "TRACE...",
		Action:    command.Action(command.AtLeast(1), runSimulateFit),
	}
}

// runSimulateFit prints a prior in the form in which the program's own is kept in the source.
func runSimulateFit(ctx context.Context, inv *command.Invocation) error {
	traces, err := loadTraces(ctx, inv)
	if err != nil {
		return err
	}
	encoded, err := json.Marshal(simulate.Fit(traces, choose.Options{}))
	if err != nil {
		return err
	}
	prior := string(encoded)

	// A part of the model that had nothing to learn from is encoded as null.
	if strings.Contains(prior, "null") {
		return errors.New("the traces are too short to learn from; each needs some weeks of use")
	}

	// Each object of a list gets a line of its own, so that the file is not one very long line.
	inv.Out.Raw(strings.ReplaceAll(prior, "},{", "},\n{") + "\n")
	return nil
}
