package main

import (
	"context"
	"errors"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/hoard/record"
	"hoard/internal/text"
)

func newWatchCommand() *cli.Command {
	return &cli.Command{
		Name:  "watch",
		Usage: "record what you open, until stopped",
		Description: "Watches the hoard folder, and any other folders that show the remote, " +
			"such as its NFS, SMB or rclone mount.\n" +
			"It needs no root. On Linux, `sudo -E hoard watch` also learns which program opened each file.",
		Flags: append([]cli.Flag{
			console.RepeatableFlag("map",
				"`FROM=TO`: from now on also watch FROM, which shows the remote's folder TO, or its top"),
			console.ValueFlag("recorder", "the `METHOD`: auto, fanotify, inotify, windows or scan"),
			console.ValueFlag("every", "the `LENGTH` of time between scans, for the scan recorder"),
			console.SwitchFlag("cron", "run unattended: print only trouble, and exit 0 if a recorder is running already"),
			command.NameFlag(),
		}, command.ScheduledFlags()...),
		Before: keepPrivilege,
		Action: command.ScheduledAction(command.NoArguments, runWatch),
	}
}

// keepPrivilege comes before the hoard is opened, which is when root becomes the hoard's owner.
func keepPrivilege(parsed *cli.Context) error {
	if method := parsed.String("recorder"); method == "" || method == record.Best.String() || method == record.Fanotify.String() {
		record.KeepPrivilege()
	}
	return nil
}

// runWatch records until the context ends. That is its ordinary way to stop, so it then exits 0.
func runWatch(ctx context.Context, inv *command.Invocation) error {
	var wanted record.Method
	if err := console.ParseFlag(inv.Flags, "recorder", &wanted); err != nil {
		return err
	}
	interval, err := console.ParseSpanFlag(inv.Flags, "every", 0)
	if err != nil {
		return err
	}

	// A mapping is saved in the settings, so later runs watch its folder too.
	for _, mapping := range inv.Flags.StringSlice("map") {
		root, err := parseMapping(mapping)
		if err != nil {
			return err
		}
		if err := inv.Hoard.MapFolder(root.From, root.To); err != nil {
			return err
		}
	}

	unattended := inv.Flags.Bool("cron")
	err = inv.Hoard.Watch(ctx, record.Options{
		Method:     wanted,
		Interval:   interval,
		Unattended: unattended,
		Warn:       inv.Out.Warn,
		Ready: func(method record.Method, folders int) {
			if !unattended {
				inv.Out.Notef("Watching %s with %s. Ctrl-C stops.", text.Count(folders, "folder"), method.String())
			}
		},
	})
	if unattended && errors.Is(err, record.ErrRunning) {
		return nil
	}
	return err
}
