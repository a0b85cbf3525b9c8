package main

import (
	"fmt"
	"strings"

	"github.com/cpuguy83/go-md2man/v2/md2man"
	"github.com/urfave/cli/v2"
)

func manualCommand() *cli.Command {
	return &cli.Command{
		Name: "manual", Usage: "print the command reference", ArgsUsage: "markdown|man", Hidden: true,
		Action: act(1, 1, func(c *call) (err error) {
			switch app := newApp(); c.Args().First() {
			case "markdown":
				_, err = c.out.WriteString("# Commands\n\nMade by `hoard manual markdown`; do not edit.\n\n" + reference(app))
			case "man":
				_, err = c.out.Write(md2man.Render([]byte("% HOARD 1\n\n# NAME\n\nhoard - " + app.Usage + "\n\n# DESCRIPTION\n\n" + reference(app))))
			default:
				err = usagef("name a form: markdown or man")
			}
			return err
		}),
	}
}

// reference describes every command, from the same declarations that the parser uses.
func reference(app *cli.App) string {
	var out strings.Builder
	prose := strings.NewReplacer("*", `\*`).Replace
	fmt.Fprintf(&out, "%s\n\nFlags may come before or after arguments. A PATH is taken from the working directory when that is inside the hoard,\nand otherwise from the hoard's top.\n", app.Description)
	eachCommand(app.Commands, app.Name, func(name string, command *cli.Command) {
		if command.Hidden {
			return
		}
		fmt.Fprintf(&out, "\n## %s\n\n`%s`: %s.\n", name, strings.TrimSpace(name+" "+command.ArgsUsage), command.Usage)
		if command.Description != "" {
			fmt.Fprintf(&out, "\n%s\n", prose(command.Description))
		}
		for i, flag := range command.VisibleFlags() {
			if i == 0 {
				out.WriteString("\n")
			}
			names, usage, _ := strings.Cut(flag.String(), "\t")
			names, _, _ = strings.Cut(names, " [")
			fmt.Fprintf(&out, "- `%s`: %s\n", names, prose(usage))
		}
	})
	return out.String()
}
