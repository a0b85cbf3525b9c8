package main

import (
	"context"
	"fmt"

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
	plan, path, err := planForPath(ctx, inv)
	if err != nil {
		return err
	}

	children := plan.Children(path)
	if len(children) == 0 && path != "" {
		// There is no such path. Why has the error for that, which suggests what may have been meant.
		_, err := plan.Why(path)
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
