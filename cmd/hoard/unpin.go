package main

import "github.com/urfave/cli/v2"

func unpinCommand() *cli.Command {
	return &cli.Command{
		Name: "unpin", Usage: "stop always keeping files or folders", ArgsUsage: "PATH...",
		Description: "They stay until something more valuable needs the room.",
		Flags:       reportFlags(),
		Action: onHoard(1, unlimited, func(c *call) error {
			paths, err := c.paths()
			if err != nil {
				return err
			}
			if err := c.hoard.Unpin(paths); err != nil {
				return err
			}
			return report(c, map[string][]string{"unpinned": paths}, func() {
				for _, path := range paths {
					c.say("Unpinned %s", shown(path))
				}
			})
		}),
	}
}
