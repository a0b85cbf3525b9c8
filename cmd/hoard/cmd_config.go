package main

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/urfave/cli/v2"

	"hoard/hoard/setup"
	"hoard/profiles"
	"hoard/sync/remote"
)

func newConfigCommand() *cli.Command {
	return &cli.Command{
		Name:        "config",
		Usage:       "show and change the settings",
		Description: "The comments in the settings file are kept. The quota and the trip are those of the profile in use, if it has its own.",
		Flags:       withCommonFlags(),
		Action:      hoardAction(noArguments, runConfigGet),
		Subcommands: []*cli.Command{
			{
				Name:      "get",
				Usage:     "show one setting, or all",
				ArgsUsage: "[KEY]",
				Flags:     withCommonFlags(),
				Action:    hoardAction(optionalArgument, runConfigGet),
			},
			{
				Name:      "set",
				Usage:     "change a setting",
				ArgsUsage: "KEY VALUE...",
				Description: "A list, such as ignore, takes all of its values at once. After you have moved the folder or the remote,\n" +
					"set folder or remote to the new place: the history is kept, and nothing is transferred again.",
				Flags: withCommonFlags(
					switchFlag("accept-root", "accept a folder or remote that is not this hoard's; the next sync merges, and deletes nothing"),
				),
				Action: action(atLeast(2), runConfigSet),
			},
			{
				Name:      "unset",
				Usage:     "put a setting back to its default",
				ArgsUsage: "KEY",
				Flags:     withCommonFlags(),
				Action:    action(exactly(1), runConfigSet),
			},
		},
	}
}

// runConfigGet prints a single setting bare, one value a line, so that a script can use it.
func runConfigGet(_ context.Context, inv *invocation) error {
	if len(inv.args) == 0 {
		return printSettings(inv.console, inv.hoard.Settings)
	}

	setting, err := inv.hoard.Settings.Get(inv.args[0])
	if errors.Is(err, profiles.ErrBadSetting) {
		return usageErrorf("there is no setting %q; `hoard config get` lists them", inv.args[0])
	}
	if err != nil {
		return err
	}
	if inv.console.wantsJSON {
		return inv.console.stdoutJSON(setting)
	}
	for _, value := range setting.Values {
		inv.console.stdoutf("%s", value)
	}
	return nil
}

func printSettings(out *console, settings *profiles.Settings) error {
	all, err := settings.All()
	if err != nil {
		return err
	}
	var rows [][]string
	for i := range all {
		all[i] = redacted(all[i])
		rows = append(rows, []string{all[i].Key, strings.Join(all[i].Values, " "), describeOrigin(all[i])})
	}

	if out.wantsJSON {
		return out.stdoutJSON(map[string][]profiles.Setting{"settings": all})
	}
	out.stdoutTable("", rows)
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
func runConfigSet(ctx context.Context, inv *invocation) error {
	home, err := inv.findHome()
	if err != nil {
		return err
	}
	options := setup.ConfigureOptions{
		Key:         inv.args[0],
		AcceptRoot:  inv.flags.Bool("accept-root"),
		Interactive: inv.interactive(),
	}
	if len(inv.args) > 1 {
		options.Values = inv.args[1:]
	}

	configured, err := setup.Configure(ctx, home, inv.flags.String("name"), workingDir(), options)
	if err != nil {
		return err
	}
	setting := redacted(configured.Setting)
	configured.Setting = setting

	out := inv.console
	if out.wantsJSON {
		return out.stdoutJSON(configured)
	}
	value := cmp.Or(strings.Join(setting.Values, " "), "not set")
	out.stdoutf("%s is now %s", setting.Key, strings.TrimSpace(value+" "+describeOrigin(setting)))
	for _, note := range configured.Notes {
		out.stdoutf("%s", note)
	}
	return nil
}
