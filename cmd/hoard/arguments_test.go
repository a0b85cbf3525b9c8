package main

import (
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/console"
	"hoard/internal/testkit"
)

func TestFlagsMayStandAnywhere(t *testing.T) {
	cases := []struct{ name, typed, want string }{
		{
			name:  "after an argument",
			typed: "hoard why a --json",
			want:  "hoard why --json -- a",
		},
		{
			name:  "before the command, with a value",
			typed: "hoard --quota 1GB init a b",
			want:  "hoard init --quota 1GB -- a b",
		},
		{
			name:  "between a command and its subcommand",
			typed: "hoard history -n import a",
			want:  "hoard history import -n -- a",
		},
		{
			name:  "with the value attached",
			typed: "hoard why --quota=1GB a",
			want:  "hoard why --quota=1GB -- a",
		},
		{
			name:  "but not after two dashes",
			typed: "hoard why -- --json",
			want:  "hoard why -- --json",
		},
		{
			name:  "and a lone dash is no flag",
			typed: "hoard history import -",
			want:  "hoard history import -- -",
		},
		{
			name:  "and help outranks the rest",
			typed: "hoard why a --nonsense -h",
			want:  "hoard why --help",
		},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			got, err := console.ReorderArguments(newApp(), strings.Fields(c.typed))
			testkit.OK(t, err)
			testkit.Equal(t, "the arguments", got, strings.Fields(c.want))
		})
	}
}

// A flag is sorted before its command is known, so its name alone must say whether a value follows.
func TestNoNameIsASwitchInOneCommandAndTakesAValueInAnother(t *testing.T) {
	app := newApp()
	takesValue := console.FlagsThatTakeValues(app)

	console.WalkCommands(app.Commands, app.Name, func(fullName string, command *cli.Command) {
		for _, flag := range command.Flags {
			_, isSwitch := flag.(*cli.BoolFlag)
			for _, name := range flag.Names() {
				if takesValue[name] == isSwitch {
					t.Errorf("--%s of %s is of another kind in some other command", name, fullName)
				}
			}
		}
	})
}
