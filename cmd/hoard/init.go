package main

import (
	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/internal/text"
	"hoard/profiles"
)

func initCommand() *cli.Command {
	return &cli.Command{
		Name: "init", Usage: "set up a hoard", ArgsUsage: "REMOTE FOLDER --quota SIZE",
		Description: "REMOTE is an rclone remote such as nas:files, a connection string, or a plain path. FOLDER is made, or\n" +
			"adopted with all that it holds. Nothing is transferred or deleted.",
		Flags: reportFlags(
			valueFlag("quota", "keep at most this `SIZE` here (20GB, 1.5GiB, or 25% of the disk)"),
			switchFlag("create", "make the remote folder if it does not exist"),
		),
		Action: act(2, 2, runInit),
	}
}

func runInit(c *call) error {
	options := hoard.InitOptions{Name: c.String("name"), Remote: c.Args().Get(0), Folder: c.Args().Get(1), CreateRemote: c.Bool("create"), Interactive: c.interactive()}
	if err := parseFlag(c.Context, "quota", &options.Quota); err != nil {
		return err
	} else if !options.Quota.IsSet() || options.Remote == "" || options.Folder == "" {
		return usagef("a remote, a folder and a quota are needed, as in `hoard init nas:files ~/files --quota 20GB`")
	}
	home, err := hoard.FindHome()
	if err != nil {
		return err
	}
	var found hoard.Found
	if c.hoard, found, err = home.Init(c.ctx, options); err != nil {
		return err
	}
	result := struct {
		Name     string `json:"name"`
		Folder   string `json:"folder"`
		Settings string `json:"settings"`
		hoard.Found
		Sources []string `json:"history_sources"`
	}{c.hoard.Name, c.hoard.Settings.Folder, profiles.SettingsFile(home.Config + "/" + c.hoard.Name), found, append([]string{}, c.hoard.Sources()...)}
	return report(c, result, func() {
		c.say("The hoard %s keeps up to %s in %s. The remote has %s.", result.Name, text.Size(found.Quota), result.Folder, amount(found.Remote))
		if found.Local.Files > 0 {
			c.say("The folder has %s already. The first sync sends what the remote lacks, and keeps both versions of what differs.", amount(found.Local))
		}
		if found.Local.Bytes > found.Quota {
			c.say("That is over the quota, so files that are safely on the remote will be evicted; `hoard plan` shows which.")
		}
		if found.Quota < 1e4 {
			c.say("A quota with no unit is in bytes; run this again with one such as 20GB if you meant more.")
		}
		c.say("Settings: %s", result.Settings)
		if len(result.Sources) > 0 {
			c.say("\nIt can learn at once from what you have already done:")
			for _, source := range result.Sources[:min(len(result.Sources), 8)] {
				c.say("  hoard history import %s", text.Shell(source))
			}
		}
		c.say("\nNext: `hoard watch` records what you open, `hoard plan` shows what would come, and `hoard sync` fetches it.")
	})
}
