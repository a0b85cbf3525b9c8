package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/cpuguy83/go-md2man/v2/md2man"
	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
)

// newManualCommand declares the command that makes docs/commands.md and the man page. It is hidden,
// because it serves releases and not users.
func newManualCommand() *cli.Command {
	return &cli.Command{
		Name:      "manual",
		Usage:     "print the command reference",
		ArgsUsage: "markdown|man",
		Hidden:    true,
		Action:    command.Action(command.Exactly(1), runManual),
	}
}

func runManual(_ context.Context, inv *command.Invocation) error {
	// The parser has added a help command and help flags to the running app, so a new one is described.
	app := newApp()

	switch inv.Args[0] {
	case "markdown":
		const heading = "# Commands\n\nMade by `hoard manual markdown`; do not edit.\n\n"
		inv.Out.Raw(heading + commandReference(app))
	case "man":
		heading := "% HOARD 1\n\n# NAME\n\nhoard - " + app.Usage + "\n\n# DESCRIPTION\n\n"
		page := md2man.Render([]byte(heading + commandReference(app)))
		inv.Out.Raw(string(page))
	default:
		return console.UsageErrorf("name a form: markdown or man")
	}
	return nil
}

// commandReference describes every command in Markdown, from the declarations that the parser uses.
func commandReference(app *cli.App) string {
	var page strings.Builder
	page.WriteString(app.Description)
	page.WriteString("\n\nFlags may come before or after arguments. " +
		"A PATH is taken from the working directory when that is inside the hoard,\n" +
		"and otherwise from the hoard's top.\n")

	console.WalkCommands(app.Commands, app.Name, func(fullName string, declared *cli.Command) {
		if !declared.Hidden {
			writeCommandSection(&page, fullName, declared)
		}
	})
	return page.String()
}

// writeCommandSection writes the heading, synopsis, description and flags of one command.
func writeCommandSection(page *strings.Builder, fullName string, declared *cli.Command) {
	synopsis := strings.TrimSpace(fullName + " " + declared.ArgsUsage)
	fmt.Fprintf(page, "\n## %s\n\n`%s`: %s.\n", fullName, synopsis, declared.Usage)
	if declared.Description != "" {
		fmt.Fprintf(page, "\n%s\n", escapeMarkdown(declared.Description))
	}

	flags := declared.VisibleFlags()
	if len(flags) > 0 {
		page.WriteString("\n")
	}
	for _, flag := range flags {
		// A flag describes itself as its names, a tab and its usage. A repeatable one gives its names
		// a second time in brackets, which is left out.
		names, usage, _ := strings.Cut(flag.String(), "\t")
		names, _, _ = strings.Cut(names, " [")
		fmt.Fprintf(page, "- `%s`: %s\n", names, escapeMarkdown(usage))
	}
}

// escapeMarkdown keeps the stars of a glob from being read as emphasis.
func escapeMarkdown(prose string) string {
	return strings.ReplaceAll(prose, "*", `\*`)
}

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
		declared := console.FindCommand(commands, word)
		if declared != nil {
			commands = declared.Subcommands
			flags = declared.VisibleFlags()
		}
	}

	var offers []string
	for _, declared := range commands {
		if !declared.Hidden {
			offers = append(offers, declared.Name)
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
