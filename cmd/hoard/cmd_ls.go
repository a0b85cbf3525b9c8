package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/hoard/plan"
	"hoard/internal/tree"
)

func newLsCommand() *cli.Command {
	return &cli.Command{
		Name:        "ls",
		Usage:       "list a folder of the remote, marking what is here",
		ArgsUsage:   "[PATH]",
		Description: "Works offline, from the stored listing.",
		Flags:       command.WithCommonFlags(),
		Action:      command.HoardAction(command.OptionalArgument, runLs),
	}
}

func runLs(ctx context.Context, inv *command.Invocation) error {
	made, path, err := planForPath(ctx, inv)
	if err != nil {
		return err
	}

	children := made.Children(path)
	if len(children) == 0 && path != "" {
		// There is no such path. Why has the error for that, which suggests what may have been meant.
		_, err := made.Why(path)
		return err
	}
	return printChildren(inv.Out, children)
}

func printChildren(out *console.Console, children []plan.Child) error {
	if out.WantsJSON {
		return out.JSON(map[string][]plan.Child{"entries": children})
	}

	var rows [][]string
	for _, child := range children {
		where := console.Presence(child.Presence)
		partlyHere := child.Local.Files > 0 && child.Local.Files < child.Files
		if partlyHere {
			where = fmt.Sprintf("%d/%d here", child.Local.Files, child.Files)
		}

		name := tree.Base(child.Path)
		if child.IsFolder {
			name += "/"
		}
		rows = append(rows, []string{where, console.AlignedSize(child.Bytes), name})
	}
	out.Table("", rows)
	return nil
}

func newFindCommand() *cli.Command {
	return &cli.Command{
		Name:      "find",
		Usage:     "search the remote by name, marking what is here",
		ArgsUsage: "WORD...",
		Description: "Finds the files whose paths hold every WORD, in any case. " +
			"A quoted WORD such as '*.pdf' is a glob. Works offline.",
		Flags:  command.WithCommonFlags(),
		Action: command.HoardAction(command.AtLeast(1), runFind),
	}
}

// runFind searches the stored listing, so it never waits for the remote. Finding nothing is no
// failure.
func runFind(ctx context.Context, inv *command.Invocation) error {
	made, err := inv.Hoard.Plan(ctx, plan.Options{Offline: true})
	if err != nil {
		return err
	}
	query := strings.Join(inv.Args, " ")
	return printFound(inv.Out, slices.Collect(made.Find(query)))
}

func printFound(out *console.Console, files []plan.Planned) error {
	if out.WantsJSON {
		return out.JSON(map[string][]plan.Planned{"files": console.OrEmpty(files)})
	}

	if len(files) == 0 {
		out.Notef("No file matches.")
		return nil
	}
	for _, file := range files {
		out.Printf("%-7s %s  %s", console.Presence(file.Presence), console.AlignedSize(file.Size), file.Path)
	}
	return nil
}
