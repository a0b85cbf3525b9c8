package main

import (
	"context"
	"math"
	"os/exec"
	"runtime"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/command"
	"hoard/cmd/internal/console"
	"hoard/cmd/internal/ui"
)

// maxPort is the highest port that TCP has.
const maxPort = math.MaxUint16

func newUICommand() *cli.Command {
	return &cli.Command{
		Name:        "ui",
		Usage:       "open the review page, until stopped",
		Description: "It listens on this machine only, and its address holds a secret token. Works offline.",
		Flags: []cli.Flag{
			&cli.IntFlag{Name: "port", Usage: "listen on this `PORT`", DefaultText: "any free one"},
			console.SwitchFlag("no-browser", "only print the address"),
			command.NameFlag(),
		},
		Action: command.HoardAction(command.NoArguments, runUI),
	}
}

// runUI serves the page until the context ends. Only the address goes to stdout, so that a script can
// read it.
func runUI(ctx context.Context, inv *command.Invocation) error {
	port := inv.Flags.Int("port")
	if port < 0 || port > maxPort {
		return console.UsageErrorf("--port must be from 0 to %d", maxPort)
	}

	return ui.Serve(ctx, inv.Hoard, port, func(address string) {
		inv.Out.Printf("%s", address)
		inv.Out.Notef("Open that address in a browser. Ctrl-C stops.")
		if inv.Interactive() && !inv.Flags.Bool("no-browser") {
			go openBrowser(ctx, address)
		}
	})
}

// openBrowser asks the desktop to show an address. It may not return until the browser is closed.
func openBrowser(ctx context.Context, address string) {
	// Stopping hoard must not kill the user's browser.
	ctx = context.WithoutCancel(ctx)

	var opener *exec.Cmd
	switch runtime.GOOS {
	case "darwin":
		opener = exec.CommandContext(ctx, "open", address)
	case "windows":
		opener = exec.CommandContext(ctx, "rundll32", "url.dll,FileProtocolHandler", address)
	default:
		opener = exec.CommandContext(ctx, "xdg-open", address)
	}

	// A failure is harmless, because the address has been printed.
	_ = opener.Run()
}
