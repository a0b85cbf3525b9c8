package main

import (
	"os"
	"os/signal"

	"github.com/urfave/cli/v2"

	"hoard/internal/remote"
)

func remoteCommand() *cli.Command {
	return &cli.Command{
		Name: "remote", Usage: "set up a remote with rclone's own dialogue",
		Description: "This edits your rclone config, as `rclone config` does. rclone need not be installed.",
		Action: act(0, 0, func(c *call) error {
			signal.Reset(os.Interrupt) // the dialogue waits on stdin, and holds nothing that needs closing
			return remote.Configure(c.ctx)
		}),
		Subcommands: []*cli.Command{{Name: "list", Usage: "list your remotes", Flags: []cli.Flag{jsonFlag()}, Action: act(0, 0, listRemotes)}},
	}
}

func listRemotes(c *call) error {
	remotes, err := remote.Configured(remote.Options{Interactive: c.interactive()})
	if err != nil {
		return err
	}
	return report(c, map[string][]remote.Named{"remotes": remotes}, func() {
		var rows [][]string
		for _, named := range remotes {
			rows = append(rows, []string{named.Name, named.Type})
		}
		if c.table("", rows); len(rows) == 0 {
			c.say("No remotes yet; `hoard remote` sets one up. A plain path needs none.")
		}
	})
}
