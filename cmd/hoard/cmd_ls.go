package main

import (
	"context"
	"fmt"

	"github.com/urfave/cli/v2"

	"hoard/hoard/plan"
	"hoard/internal/tree"
)

func newLsCommand() *cli.Command {
	return &cli.Command{
		Name:        "ls",
		Usage:       "list a folder of the remote, marking what is here",
		ArgsUsage:   "[PATH]",
		Description: "Works offline, from the stored listing.",
		Flags:       withCommonFlags(),
		Action:      hoardAction(optionalArgument, runLs),
	}
}

func runLs(ctx context.Context, inv *invocation) error {
	path, err := inv.firstPath()
	if err != nil {
		return err
	}
	plan, err := planForPath(ctx, inv, path)
	if err != nil {
		return err
	}

	children := plan.Children(path)
	if len(children) == 0 && path != "" {
		// There is no such path. Why has the error for that, which suggests what may have been meant.
		_, err := plan.Why(path)
		return err
	}
	return printChildren(inv.console, children)
}

func printChildren(out *console, children []plan.Child) error {
	if out.wantsJSON {
		return out.stdoutJSON(map[string][]plan.Child{"entries": children})
	}

	var rows [][]string
	for _, child := range children {
		where := formatPresence(child.Presence)
		partlyHere := child.Local.Files > 0 && child.Local.Files < child.Files
		if partlyHere {
			where = fmt.Sprintf("%d/%d here", child.Local.Files, child.Files)
		}

		name := tree.Base(child.Path)
		if child.IsFolder {
			name += "/"
		}
		rows = append(rows, []string{where, formatAlignedSize(child.Bytes), name})
	}
	out.stdoutTable("", rows)
	return nil
}
