package main

import (
	"context"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
)

// completionScripts holds a script for each shell. A script asks the program what to offer, through
// `hoard completion --offer`, so it never goes out of date. Where the program offers nothing, the
// shell completes file names.
var completionScripts = map[string]string{
	"bash": `_hoard() {
  mapfile -t COMPREPLY < <(hoard completion --offer -- "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _hoard hoard
`,
	"zsh": `#compdef hoard
_hoard() {
  local -a offers=(${(f)"$(hoard completion --offer -- "${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( $#offers )); then compadd -a offers; else _files; fi
}
if [[ $funcstack[1] == _hoard ]]; then _hoard "$@"; else compdef _hoard hoard; fi
`,
	"fish": "complete -c hoard -a " +
		"'(hoard completion --offer -- (commandline -opc)[2..] (commandline -ct) 2>/dev/null)'\n",
}

func newCompletionCommand() *cli.Command {
	return &cli.Command{
		Name:        "completion",
		Usage:       "print a shell's completion script",
		ArgsUsage:   "bash|zsh|fish",
		Description: "For bash, put `source <(hoard completion bash)` in ~/.bashrc.",
		Flags:       []cli.Flag{&cli.BoolFlag{Name: "offer", Hidden: true}},
		Action:      command.Action(command.AtLeast(0), runCompletion),
	}
}

// runCompletion prints a script or, with the hidden --offer, answers one. It never opens a hoard,
// since it runs at every press of Tab.
func runCompletion(_ context.Context, inv *command.Invocation) error {
	if inv.Flags.Bool("offer") {
		for _, offer := range completions(inv.Flags.App.Commands, inv.Args) {
			inv.Out.Printf("%s", offer)
		}
		return nil
	}

	script, known := completionScripts[inv.Flags.Args().First()]
	if !known || len(inv.Args) != 1 {
		return console.UsageErrorf("name a shell: bash, zsh or fish")
	}
	inv.Out.Raw(script)
	return nil
}

// completions returns the commands or flags that the last of the words could become.
func completions(commands []*cli.Command, words []string) []string {
	if len(words) == 0 {
		words = []string{""}
	}
	finished := words[:len(words)-1]
	partial := words[len(words)-1]

	// The finished words lead to the command that is being written.
	var flags []cli.Flag
	for _, word := range finished {
		command := console.FindCommand(commands, word)
		if command != nil {
			commands = command.Subcommands
			flags = command.VisibleFlags()
		}
	}

	var offers []string
	for _, command := range commands {
		if !command.Hidden {
			offers = append(offers, command.Name)
		}
	}
	// Flags are offered only after a dash, or they would keep the shell from offering file names.
	if strings.HasPrefix(partial, "-") {
		for _, flag := range flags {
			offers = append(offers, "--"+flag.Names()[0])
		}
	}

	return slices.DeleteFunc(offers, func(offer string) bool {
		return !strings.HasPrefix(offer, partial)
	})
}
