package main

import (
	"github.com/urfave/cli/v2"

	"hoard/hoard"
)

func getCommand() *cli.Command {
	return &cli.Command{
		Name: "get", Usage: "fetch files or folders now", ArgsUsage: "PATH...",
		Description: "They are kept for the length of a trip. `hoard pin` keeps them for good.",
		Flags:       transferFlags(),
		Action:      transferPaths((*hoard.Hoard).Get),
	}
}
