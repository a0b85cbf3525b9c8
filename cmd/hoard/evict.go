package main

import (
	"github.com/urfave/cli/v2"

	"hoard/hoard"
)

func evictCommand() *cli.Command {
	return &cli.Command{
		Name: "evict", Usage: "free the space of files or folders now", ArgsUsage: "PATH...",
		Description: "Only what the remote is seen to hold is evicted. It stays out for the length of a trip, unless you use it.",
		Flags:       transferFlags(),
		Action:      transferPaths((*hoard.Hoard).Evict),
	}
}
