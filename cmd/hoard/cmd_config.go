package main

import (
	"cmp"
	"context"
	"errors"
	"os"
	"os/signal"
	"strings"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/hoard/setup"
	"hoard/profiles"
	"hoard/sync/remote"
	"hoard/sync/remote/driver"
	"hoard/sync/remote/rclone"
)

func newConfigCommand() *cli.Command {
	return &cli.Command{
		Name:        "config",
		Usage:       "show and change the settings",
		Description: "The comments in the settings file are kept. The quota and the trip are those of the profile in use, if it has its own.",
		Flags:       command.WithCommonFlags(),
		Action:      command.HoardAction(command.NoArguments, runConfigGet),
		Subcommands: []*cli.Command{
			{
				Name:      "get",
				Usage:     "show one setting, or all",
				ArgsUsage: "[KEY]",
				Flags:     command.WithCommonFlags(),
				Action:    command.HoardAction(command.OptionalArgument, runConfigGet),
			},
			{
				Name:      "set",
				Usage:     "change a setting",
				ArgsUsage: "KEY VALUE...",
				Description: "A list, such as ignore, takes all of its values at once. After you have moved the folder or the remote,\n" +
					"set folder or remote to the new place: the history is kept, and nothing is transferred again.",
				Flags: command.WithCommonFlags(
					console.SwitchFlag("accept-root", "accept a folder or remote that is not this hoard's; the next sync merges, and deletes nothing"),
				),
				Action: command.Action(command.AtLeast(2), runConfigSet),
			},
			{
				Name:      "unset",
				Usage:     "put a setting back to its default",
				ArgsUsage: "KEY",
				Flags:     command.WithCommonFlags(),
				Action:    command.Action(command.Exactly(1), runConfigSet),
			},
		},
	}
}

// runConfigGet prints a single setting bare, one value a line, so that a script can use it.
func runConfigGet(_ context.Context, inv *command.Invocation) error {
	if len(inv.Args) == 0 {
		return printSettings(inv.Out, inv.Hoard.Settings)
	}

	setting, err := inv.Hoard.Settings.Get(inv.Args[0])
	if errors.Is(err, profiles.ErrBadSetting) {
		return console.UsageErrorf("there is no setting %q; `hoard config get` lists them", inv.Args[0])
	}
	if err != nil {
		return err
	}
	if inv.Out.WantsJSON {
		return inv.Out.JSON(setting)
	}
	for _, value := range setting.Values {
		inv.Out.Printf("%s", value)
	}
	return nil
}

func printSettings(out *console.Console, settings *profiles.Settings) error {
	all, err := settings.All()
	if err != nil {
		return err
	}
	var rows [][]string
	for i := range all {
		all[i] = redacted(all[i])
		rows = append(rows, []string{all[i].Key, strings.Join(all[i].Values, " "), describeOrigin(all[i])})
	}

	if out.WantsJSON {
		return out.JSON(map[string][]profiles.Setting{"settings": all})
	}
	out.Table("", rows)
	return nil
}

// redacted hides the password that a remote's connection string may hold. Only asking for the remote by name shows it.
func redacted(setting profiles.Setting) profiles.Setting {
	if setting.Key == "remote" {
		setting.Values = []string{remote.Redact(setting.Values[0])}
	}
	return setting
}

func describeOrigin(setting profiles.Setting) string {
	switch {
	case setting.Profile != "":
		return "(in the profile " + setting.Profile + ")"
	case setting.IsDefault:
		return "(the default)"
	default:
		return ""
	}
}

// runConfigSet is also unset, which has no values. It does not open the hoard, whose settings may be what is wrong.
func runConfigSet(ctx context.Context, inv *command.Invocation) error {
	home, err := inv.FindHome()
	if err != nil {
		return err
	}
	options := setup.ConfigureOptions{
		Key:         inv.Args[0],
		AcceptRoot:  inv.Flags.Bool("accept-root"),
		Interactive: inv.Interactive(),
	}
	if len(inv.Args) > 1 {
		options.Values = inv.Args[1:]
	}

	configured, err := setup.Configure(ctx, home, inv.Flags.String("name"), command.WorkingDir(), options)
	if err != nil {
		return err
	}
	setting := redacted(configured.Setting)
	configured.Setting = setting

	out := inv.Out
	if out.WantsJSON {
		return out.JSON(configured)
	}
	value := cmp.Or(strings.Join(setting.Values, " "), "not set")
	out.Printf("%s is now %s", setting.Key, strings.TrimSpace(value+" "+describeOrigin(setting)))
	for _, note := range configured.Notes {
		out.Printf("%s", note)
	}
	return nil
}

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
	return rclone.Configure(ctx)
}

func runRemoteList(_ context.Context, inv *command.Invocation) error {
	remotes, err := rclone.Configured(driver.Options{Interactive: inv.Interactive()})
	if err != nil {
		return err
	}
	return printRemotes(inv.Out, remotes)
}

func printRemotes(out *console.Console, remotes []rclone.Named) error {
	if out.WantsJSON {
		return out.JSON(map[string][]rclone.Named{"remotes": remotes})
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
