package main

import (
	"runtime/debug"
	"slices"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/console"
	"hoard/cmd/internal/simulate/commands"
)

// version is set by the release build, through the linker.
var version string

// newApp declares the whole program. The parser keeps state in the declarations, so each command
// line needs a new one.
func newApp() *cli.App {
	app := &cli.App{
		Name:  "hoard",
		Usage: "keep the files you will need offline, within a quota",
		Description: "hoard learns what you work on, fills a local folder from any rclone remote with what " +
			"you will most likely need,\n" +
			"and carries your offline edits back. Try `hoard demo`, then `hoard init`.\n\n" + console.ExitCodeHelp,
		Version:  describeVersion(),
		Commands: allCommands(),

		// The default handler prints errors and exits, both of which are left to main.
		ExitErrHandler: func(*cli.Context, error) {},

		// A comma may be part of a file name.
		DisableSliceFlagSeparator: true,
	}

	console.WalkCommands(app.Commands, app.Name, func(fullName string, command *cli.Command) {
		// A file may be called "help".
		command.HideHelpCommand = true
		command.OnUsageError = func(_ *cli.Context, err error, _ bool) error {
			return console.UsageErrorf("%w; see `%s --help`", err, fullName)
		}
	})
	return app
}

// allCommands lists the commands in the order in which a user meets them. The help sorts its
// categories by name, so they are numbered.
func allCommands() []*cli.Command {
	return slices.Concat(
		inCategory("1. Set up",
			newDemoCommand(),
			newInitCommand(),
			newRemoteCommand(),
			newConfigCommand(),
			newProfileCommand(),
			newScheduleCommand(),
			newDoctorCommand(),
			newDropCommand(),
			newCompletionCommand(),
		),
		inCategory("2. Learn",
			newWatchCommand(),
			newMountCommand(),
			newHistoryCommand(),
			newClustersCommand(),
			commands.Simulate(),
		),
		inCategory("3. Before a trip",
			newStatusCommand(),
			newPlanCommand(),
			newWhyCommand(),
			newPinCommand(),
			newUnpinCommand(),
			newExcludeCommand(),
			newAcceptCommand(),
			newGetCommand(),
			newEvictCommand(),
			newPullCommand(),
			newUICommand(),
		),
		inCategory("4. Away",
			newLsCommand(),
			newFindCommand(),
			newMissCommand(),
		),
		inCategory("5. Back again",
			newSyncCommand(),
			newReconcileCommand(),
			newMissesCommand(),
			newConflictsCommand(),
			newTrashCommand(),
			newManualCommand(),
		),
	)
}

func inCategory(category string, commands ...*cli.Command) []*cli.Command {
	for _, command := range commands {
		command.Category = category
	}
	return commands
}

// describeVersion prefers the version of a release, and then the one that the go command recorded.
func describeVersion() string {
	if version != "" {
		return version
	}
	info, ok := debug.ReadBuildInfo()
	if ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "0.0.0-dev"
}
