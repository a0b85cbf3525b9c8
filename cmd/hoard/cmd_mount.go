package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/cmd/internal/mount"
	"hoard/internal/homedir"
)

func newMountCommand() *cli.Command {
	return &cli.Command{
		Name:      "mount",
		Usage:     "show the whole remote in a folder, until stopped",
		ArgsUsage: "DIR",
		Description: "Opening a file fetches it. Offline, that fails at once and is noted as a miss. " +
			"Edits work either way, and are\n" +
			"reconciled when the remote is there. Needs Linux and fuse3, but not root.",
		Flags: append([]cli.Flag{
			console.SwitchFlag("no-prefetch", "fetch only what is opened"),
			command.NameFlag(),
		}, command.ScheduledFlags()...),
		Action: command.ScheduledAction(command.Exactly(1), runMount),
	}
}

// runMount returns when the context ends, once the folder has been unmounted.
func runMount(ctx context.Context, inv *command.Invocation) error {
	mountPoint := homedir.ExpandTilde(inv.Args[0])
	return mount.Run(ctx, inv.Hoard, mountPoint, mount.Options{
		Ready: func() {
			inv.Out.Notef("Mounted at %s. Ctrl-C unmounts.", mountPoint)
		},
		Warn:       inv.Out.Warn,
		NoPrefetch: inv.Flags.Bool("no-prefetch"),
	})
}
