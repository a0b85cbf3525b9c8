package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"hoard/hoard"
	"hoard/internal/text"
	hsync "hoard/sync"
)

func transferFlags(more ...cli.Flag) []cli.Flag {
	return reportFlags(append(more, dryRunFlag(), switchFlag("verbose", "list every file"), valueFlag("bandwidth", "transfer at most `SIZE` a second"))...)
}

func guardFlags() []cli.Flag {
	return []cli.Flag{
		switchFlag("allow-deletes", "carry out a mass delete that the guard stopped"),
		switchFlag("freeing-space", "take files deleted here for evictions, and leave them on the remote"),
		switchFlag("accept-root", "accept a folder or remote that is not the one last seen; merges, and deletes nothing"),
		switchFlag("verify", "compare every hoarded file by content, not only those that look changed"),
	}
}

func (c *call) runOptions() (options hoard.RunOptions, err error) {
	options = hoard.RunOptions{DryRun: c.Bool("dry-run"), Verify: c.Bool("verify"), AcceptRoot: c.Bool("accept-root")}
	switch allow, freeing := c.Bool("allow-deletes"), c.Bool("freeing-space"); {
	case allow && freeing:
		return options, usagef("--allow-deletes and --freeing-space say opposite things; give one")
	case allow:
		options.Deletes = hsync.AllowDeletes
	case freeing:
		options.Deletes = hsync.FreeingSpace
	}
	return options, parseFlag(c.Context, "bandwidth", &options.Bandwidth)
}

// transfer makes a run with progress, and gives its account. At a terminal it asks about a mass delete.
func (c *call) transfer(run func(hoard.RunOptions) (*hoard.Account, error)) error {
	options, err := c.runOptions()
	if err != nil {
		return err
	}
	options.Waiting = func() bool {
		c.tell("Waiting for another run to finish")
		return true
	}
	attempt := func() (*hoard.Account, error) {
		shown := &progress{call: c}
		defer shown.end()
		if options.Progress = shown; c.interactive() {
			options.ConfirmEviction = func(files int, bytes int64) bool {
				shown.end()
				return c.ask(fmt.Sprintf("To fit the quota, remove the local copies of %s? They stay on the remote. [y/N]", text.Files(files, bytes))) == 'y'
			}
		}
		return run(options)
	}
	account, err := attempt()
	if guard, ok := errors.AsType[*hoard.GuardError](err); ok && guard.LocalDeletes && c.interactive() && !options.DryRun {
		answers := map[byte]hsync.Deletes{'d': hsync.AllowDeletes, 'f': hsync.FreeingSpace}
		c.tell("Stopped, because %s.", guard.Saw)
		if options.Deletes = answers[c.ask("[d]elete them on the remote too, I was only [f]reeing space, or [q]uit?")]; options.Deletes != hsync.GuardDeletes {
			account, err = attempt()
		}
	}
	return c.giveAccount(account, err)
}

func (c *call) giveAccount(account *hoard.Account, err error) error {
	if err == nil || len(account.Actions) > 0 {
		if err := report(c, account, func() { c.sayAccount(account, err == nil) }); err != nil {
			return err
		}
	}
	c.tellProblems(account.Notices, "note")
	c.tellTrouble(account)
	if err == nil && account.NeedsPerson() {
		return errNeedsPerson
	}
	return err
}

// screenful is how many files are listed without --verbose.
const screenful = 15

func (c *call) tellProblems(problems []hsync.Problem, label string) {
	for i, problem := range problems {
		if i == screenful && !c.Bool("verbose") {
			c.tell("%s: and %d more (--verbose lists them)", label, len(problems)-i)
			break
		}
		c.tell("%s: %s: %s", label, problem.Path, problem.Message)
	}
}

// tellTrouble says what needs a person.
func (c *call) tellTrouble(account *hoard.Account) {
	c.tellProblems(account.Problems, "hoard")
	for _, action := range account.Actions {
		if action.Op == hsync.SetAside && !account.DryRun {
			c.tell("hoard: conflict: %s changed on both sides; yours stays, and the remote's is now %s (see `hoard conflicts`)", action.Path, action.To)
		}
	}
	c.tellPinsOver(account.PinsOver)
}

func (c *call) tellPinsOver(bytes int64) {
	if bytes > 0 {
		c.tell("hoard: the pins exceed the quota by %s (%d bytes), so those of lowest priority are left out; unpin some or raise the quota", text.Size(bytes), bytes)
	}
}

func (c *call) sayAccount(account *hoard.Account, finished bool) {
	var rows [][]string
	unlisted := 0
	for _, action := range account.Actions {
		routine := (action.Op == hsync.Fetch || action.Op == hsync.Evict) && len(account.Actions) > screenful
		switch {
		case !c.Bool("verbose") && !account.DryRun && (routine || len(rows) >= screenful):
			unlisted++
		case action.To != "":
			rows = append(rows, []string{action.Op.String(), action.Path + " -> " + action.To})
		default:
			rows = append(rows, []string{action.Op.String(), action.Path})
		}
	}
	if c.table("  ", rows); unlisted > 0 && len(rows) > 0 {
		c.say("  and %d more (--verbose lists them)", unlisted)
	}
	parts := []string{"sent " + amount(account.Sent), "received " + amount(account.Received)}
	add := func(count int, words string) {
		if count > 0 {
			parts = append(parts, words)
		}
	}
	add(account.Evicted.Files, "evicted "+amount(account.Evicted))
	add(account.Renamed, fmt.Sprintf("renamed %d", account.Renamed))
	add(account.Deleted, fmt.Sprintf("moved %d to the trash", account.Deleted))
	if c.Command.Name == "sync" || account.Conflicts+account.Misses > 0 {
		parts = append(parts, text.Count(account.Conflicts, "conflict"), text.Count(account.Misses, "miss"))
	}
	heading := "Done"
	if account.DryRun {
		heading = "Dry run, nothing changed. Would have"
	} else if !finished {
		heading = "Stopped, having"
	}
	c.say("%s: %s.", heading, strings.Join(parts, ", "))
	if account.Misses > 0 {
		c.say("`hoard misses` says why they were left out.")
	}
	if account.Waiting > 0 {
		c.say("%s here not yet sent; `hoard sync` sends them.", text.Count(account.Waiting, "change"))
	}
}

// transferPaths makes the action of a command that moves the files that its arguments name.
func transferPaths(move func(*hoard.Hoard, context.Context, hoard.RunOptions, []string) (*hoard.Account, error)) cli.ActionFunc {
	return onHoard(1, unlimited, func(c *call) error {
		paths, err := c.paths()
		if err != nil {
			return err
		}
		return c.transfer(func(options hoard.RunOptions) (*hoard.Account, error) { return move(c.hoard, c.ctx, options, paths) })
	})
}
