package main

import (
	"time"

	"github.com/urfave/cli/v2"

	"hoard/internal/record"
	"hoard/internal/text"
	"hoard/profiles"
)

func watchCommand() *cli.Command {
	return &cli.Command{
		Name: "watch", Usage: "record what you open, until stopped",
		Description: "Watches the hoard folder, and any other folders that show the remote, such as its NFS, SMB or rclone mount.\n" +
			"It needs no root. With root it also learns which program opened each file.",
		Flags: []cli.Flag{
			&cli.StringSliceFlag{Name: "map", Usage: "`FROM=TO`: from now on also watch FROM, which shows the remote's folder TO, or its top (repeatable)"},
			valueFlag("recorder", "the `METHOD`: auto, fanotify, inotify or scan"),
			valueFlag("every", "the `LENGTH` of time between scans, for the scan recorder"),
			nameFlag(),
		},
		Action: onHoard(0, 0, runWatch),
	}
}

func runWatch(c *call) error {
	options := record.Options{Warn: c.warn, Ready: func(method record.Method, folders int) {
		c.tell("Watching %s with %s. Ctrl-C stops.", text.Count(folders, "folder"), method.String())
	}}
	var interval profiles.Span
	if err := parseFlags(c.Context, targets{"recorder": &options.Method, "every": &interval}); err != nil {
		return err
	}
	for _, mapping := range c.StringSlice("map") {
		folder, remote, err := splitMapping(mapping)
		if err != nil {
			return err
		}
		if err := c.hoard.MapFolder(folder, remote); err != nil {
			return err
		}
	}
	options.Interval = time.Duration(interval)
	return c.hoard.Watch(c.ctx, options)
}
