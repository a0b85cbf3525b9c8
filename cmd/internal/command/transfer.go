package command

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/console"
	"hoard/hoard"
	"hoard/hoard/session"
	"hoard/internal/text"
	"hoard/sync/state"
)

// WithTransferFlags adds the flags of every command that moves files to the command's own.
func WithTransferFlags(own ...cli.Flag) []cli.Flag {
	flags := own
	flags = append(flags,
		DryRunFlag(),
		console.SwitchFlag("verbose", "list every file"),
		console.ValueFlag("bandwidth", "transfer at most `SIZE` a second"),
	)
	return WithCommonFlags(flags...)
}

// GuardFlags declares the flags of a run over the whole folder, which a guard may stop.
func GuardFlags() []cli.Flag {
	return []cli.Flag{
		console.SwitchFlag("allow-deletes", "carry out the mass delete that a guard showed, or any if none has"),
		console.SwitchFlag("freeing-space", "take files deleted here for evictions, and leave them on the remote"),
		console.SwitchFlag("accept-root",
			"accept a folder or remote that is not the one last seen; merges, and deletes nothing"),
		console.SwitchFlag("verify", "compare every hoarded file by content, not only those that look changed"),
	}
}

// ParseRunOptions reads the flags of WithTransferFlags and GuardFlags.
func ParseRunOptions(flags *cli.Context) (session.Options, error) {
	options := session.Options{
		DryRun:     flags.Bool("dry-run"),
		Verify:     flags.Bool("verify"),
		AcceptRoot: flags.Bool("accept-root"),
	}

	allowDeletes := flags.Bool("allow-deletes")
	freeingSpace := flags.Bool("freeing-space")
	switch {
	case allowDeletes && freeingSpace:
		return options, console.UsageErrorf("--allow-deletes and --freeing-space say opposite things; give one")
	case allowDeletes:
		options.Deletes = state.AllowDeletes
	case freeingSpace:
		options.Deletes = state.FreeingSpace
	}

	err := console.ParseFlag(flags, "bandwidth", &options.Bandwidth)
	return options, err
}

// TransferFunc makes one run. It returns an account even when it fails, of what was done until then.
type TransferFunc func(options session.Options) (*hoard.Account, error)

// RunTransfer makes a run with its progress shown, and prints the account. If the guard against a
// mass delete stops the run and a person is there, it asks what was meant and tries once more.
func RunTransfer(ctx context.Context, inv *Invocation, transfer TransferFunc) error {
	options, err := ParseRunOptions(inv.Flags)
	if err != nil {
		return err
	}
	options.Waiting = func() bool {
		inv.Out.Notef("Waiting for another run to finish")
		return true
	}

	account, err := attemptTransfer(ctx, inv, transfer, options)

	guard, stopped := errors.AsType[*state.GuardError](err)
	stoppedByLocalDeletes := stopped && guard.LocalDeletes
	if stoppedByLocalDeletes && inv.Interactive() && !options.DryRun {
		options.Deletes = askAboutDeletes(ctx, inv.Out, guard)
		if options.Deletes != state.GuardDeletes {
			// The first attempt carried everything but the deletes, and may have met a conflict.
			if len(account.Actions) > 0 || account.NeedsPerson() {
				firstErr := NewAccountPrinter(inv, account).print(nil)
				account, err = attemptTransfer(ctx, inv, transfer, options)
				return cmp.Or(NewAccountPrinter(inv, account).print(err), firstErr)
			}
			account, err = attemptTransfer(ctx, inv, transfer, options)
		}
	}

	return NewAccountPrinter(inv, account).print(err)
}

// attemptTransfer makes one run with a progress display of its own, which is gone when it returns.
func attemptTransfer(
	ctx context.Context, inv *Invocation, transfer TransferFunc, options session.Options,
) (*hoard.Account, error) {
	display := inv.Out.NewProgress()
	defer display.Stop()
	options.Progress = display

	if inv.Interactive() {
		options.ConfirmEviction = func(files int, bytes int64) bool {
			// The bar would be drawn over the question.
			display.Stop()
			return askAboutEviction(ctx, inv.Out, files, bytes)
		}
	}
	return transfer(options)
}

// askAboutEviction is asked before a hoard's first eviction. Any answer but yes keeps the files.
func askAboutEviction(ctx context.Context, out *console.Console, files int, bytes int64) bool {
	question := fmt.Sprintf(
		"To fit the quota, remove the local copies of %s? They stay on the remote. [y/N]",
		text.Files(files, bytes))
	return out.Ask(ctx, question) == 'y'
}

// askAboutDeletes asks why so many files are gone. Any answer but the two that it offers leaves the
// guard in force.
func askAboutDeletes(ctx context.Context, out *console.Console, guard *state.GuardError) state.Deletes {
	out.Notef("Stopped, because %s.", guard.Saw)
	answer := out.Ask(ctx, "[d]elete them on the remote too, I was only [f]reeing space, or [q]uit?")

	switch answer {
	case 'd':
		return state.AllowDeletes
	case 'f':
		return state.FreeingSpace
	default:
		return state.GuardDeletes
	}
}
