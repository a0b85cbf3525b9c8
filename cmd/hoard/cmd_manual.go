package main

import (
	"context"
	"fmt"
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

	console.WalkCommands(app.Commands, app.Name, func(fullName string, command *cli.Command) {
		if !command.Hidden {
			writeCommandSection(&page, fullName, command)
		}
	})
	return page.String()
}

// writeCommandSection writes the heading, synopsis, description and flags of one command.
func writeCommandSection(page *strings.Builder, fullName string, command *cli.Command) {
	synopsis := strings.TrimSpace(fullName + " " + command.ArgsUsage)
	fmt.Fprintf(page, "\n## %s\n\n`%s`: %s.\n", fullName, synopsis, command.Usage)
	if command.Description != "" {
		fmt.Fprintf(page, "\n%s\n", escapeMarkdown(command.Description))
	}

	flags := command.VisibleFlags()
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
