package main

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/internal/text"
	"hoard/internal/tree"
	hsync "hoard/sync"
)

func lsCommand() *cli.Command {
	return &cli.Command{
		Name: "ls", Usage: "list a folder of the remote, marking what is here", ArgsUsage: "[PATH]",
		Description: "Works offline, from the stored listing.",
		Flags:       reportFlags(),
		Action:      onHoard(0, 1, runLs),
	}
}

// mark says where a file is, in a word.
func mark(presence hsync.Presence) string {
	return map[hsync.Presence]string{hsync.RemoteOnly: "remote", hsync.Hoarded: "here", hsync.Unsent: "unsent", hsync.Blocked: "blocked"}[presence]
}

func runLs(c *call) error {
	path, plan, err := c.planAround()
	if err != nil {
		return err
	}
	children := plan.Children(path)
	if len(children) == 0 && path != "" {
		_, err := plan.Why(path)
		return err
	}
	return report(c, map[string][]hoard.Child{"entries": children}, func() {
		var rows [][]string
		for _, child := range children {
			row := []string{mark(child.Presence), fmt.Sprintf("%7s", text.Size(child.Bytes)), tree.Base(child.Path)}
			if child.IsFolder {
				row[2] += "/"
			}
			if child.Local.Files > 0 && child.Local.Files < child.Files {
				row[0] = fmt.Sprintf("%d/%d here", child.Local.Files, child.Files)
			}
			rows = append(rows, row)
		}
		c.table("", rows)
	})
}
