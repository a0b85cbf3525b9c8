package command

import (
	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/console"
	"hoard/hoard/plan"
	"hoard/profiles"
)

// NameFlag is read by OpenHoard. For init it names the new hoard.
func NameFlag() cli.Flag {
	return &cli.StringFlag{
		Name:    "name",
		Usage:   "the hoard's `NAME`, if there are several",
		EnvVars: []string{"HOARD_NAME"},
	}
}

// JSONFlag is read when the console is made. It also turns off every question.
func JSONFlag() cli.Flag {
	return console.SwitchFlag("json", "print the result as JSON")
}

// DryRunFlag promises that the command changes nothing, and prints what it would have done.
func DryRunFlag() cli.Flag {
	return &cli.BoolFlag{
		Name:               "dry-run",
		Aliases:            []string{"n"},
		Usage:              "show what would be done, and change nothing",
		DisableDefaultText: true,
	}
}

// WithCommonFlags adds the flags of every command that reports on a hoard to the command's own.
func WithCommonFlags(own ...cli.Flag) []cli.Flag {
	return append(own, JSONFlag(), NameFlag())
}

// PlanFlags declares the flags that change a plan, followed by any others that are given.
func PlanFlags(more ...cli.Flag) []cli.Flag {
	flags := []cli.Flag{
		console.ValueFlag("quota", "use this `SIZE` (20GB, 1.5GiB, 25%) in place of the hoard's"),
		console.ValueFlag("for", "prepare for a trip of this `LENGTH` (7d, 2w, 36h)"),
	}
	return append(flags, more...)
}

// ParsePlanOptions reads PlanFlags, and also --at and --offline for the commands that have them.
func ParsePlanOptions(flags *cli.Context) (plan.Options, error) {
	var quota profiles.Quota
	if err := console.ParseFlag(flags, "quota", &quota); err != nil {
		return plan.Options{}, err
	}
	trip, err := console.ParseSpanFlag(flags, "for", 0)
	if err != nil {
		return plan.Options{}, err
	}
	var at console.TimeValue
	if err := console.ParseFlag(flags, "at", &at); err != nil {
		return plan.Options{}, err
	}

	return plan.Options{
		Quota:   quota,
		Trip:    trip,
		At:      at.Time,
		Offline: flags.Bool("offline"),
	}, nil
}
