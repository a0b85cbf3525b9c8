package main

import (
	"context"
	"os"
	"os/signal"

	"github.com/urfave/cli/v2"

	"hoard/sync/remote"
)

func newRemoteCommand() *cli.Command {
	return &cli.Command{
		Name:        "remote",
		Usage:       "set up a remote with rclone's own dialogue",
		Description: "This edits your rclone config, as `rclone config` does. rclone need not be installed.",
		Action:      action(noArguments, runRemote),
		Subcommands: []*cli.Command{
			{
				Name:   "list",
				Usage:  "list your remotes",
				Flags:  []cli.Flag{jsonFlag()},
				Action: action(noArguments, runRemoteList),
			},
		},
	}
}

func runRemote(ctx context.Context, _ *invocation) error {
	// The dialogue waits on stdin, where it would not notice the context ending. It holds nothing that
	// needs closing, so Ctrl-C may simply kill it.
	signal.Reset(os.Interrupt)
	return remote.Configure(ctx)
}

func runRemoteList(_ context.Context, inv *invocation) error {
	remotes, err := remote.Configured(remote.Options{Interactive: inv.interactive()})
	if err != nil {
		return err
	}
	return printRemotes(inv.console, remotes)
}

func printRemotes(out *console, remotes []remote.Named) error {
	if out.wantsJSON {
		return out.stdoutJSON(map[string][]remote.Named{"remotes": remotes})
	}

	if len(remotes) == 0 {
		out.stdoutf("No remotes yet; `hoard remote` sets one up. A plain path needs none.")
		return nil
	}
	var rows [][]string
	for _, named := range remotes {
		rows = append(rows, []string{named.Name, named.Type})
	}
	out.stdoutTable("", rows)
	return nil
}
