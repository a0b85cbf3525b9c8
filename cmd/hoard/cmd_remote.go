package main

import (
	"context"
	"os"
	"os/signal"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/sync/remote"
)

func newRemoteCommand() *cli.Command {
	return &cli.Command{
		Name:        "remote",
		Usage:       "set up a remote with rclone's own dialogue",
		Description: "This edits your rclone config, as `rclone config` does. rclone need not be installed.",
		Action:      command.Action(command.NoArguments, runRemote),
		Subcommands: []*cli.Command{
			{
				Name:   "list",
				Usage:  "list your remotes",
				Flags:  []cli.Flag{command.JSONFlag()},
				Action: command.Action(command.NoArguments, runRemoteList),
			},
		},
	}
}

func runRemote(ctx context.Context, _ *command.Invocation) error {
	// The dialogue waits on stdin, where it would not notice the context ending. It holds nothing that
	// needs closing, so Ctrl-C may simply kill it.
	signal.Reset(os.Interrupt)
	return remote.Configure(ctx)
}

func runRemoteList(_ context.Context, inv *command.Invocation) error {
	remotes, err := remote.Configured(remote.Options{Interactive: inv.Interactive()})
	if err != nil {
		return err
	}
	return printRemotes(inv.Out, remotes)
}

func printRemotes(out *console.Console, remotes []remote.Named) error {
	if out.WantsJSON {
		return out.JSON(map[string][]remote.Named{"remotes": remotes})
	}

	if len(remotes) == 0 {
		out.Printf("No remotes yet; `hoard remote` sets one up. A plain path needs none.")
		return nil
	}
	var rows [][]string
	for _, named := range remotes {
		rows = append(rows, []string{named.Name, named.Type})
	}
	out.Table("", rows)
	return nil
}
