package command

import (
	"fmt"
	"slices"
	"strings"

	"hoard/cmd/internal/console"
	"hoard/hoard"
	"hoard/hoard/plan"
	"hoard/internal/text"
	"hoard/internal/tree"
	"hoard/sync/state"
)

// AccountPrinter prints what a run did or, in a dry run, would do.
type AccountPrinter struct {
	out     *console.Console
	account *hoard.Account
	verbose bool

	// alwaysCountConflicts has the conflicts and misses counted even when there are none. It is set
	// for sync, the command that is run on coming back from a trip.
	alwaysCountConflicts bool
}

// NewAccountPrinter takes from the flags how much to print.
func NewAccountPrinter(inv *Invocation, account *hoard.Account) AccountPrinter {
	return AccountPrinter{
		out:                  inv.Out,
		account:              account,
		verbose:              inv.Verbose(),
		alwaysCountConflicts: inv.Flags.Command.Name == "sync",
	}
}

// notes returns the run's notices. With --verbose it adds the names that a side cannot hold, which are otherwise
// mentioned only once.
func (p AccountPrinter) notes() []state.Problem {
	if !p.verbose {
		return p.account.Notices
	}
	told := tree.Set{}
	for _, problem := range slices.Concat(p.account.Notices, p.account.Problems) {
		told[problem.Path] = true
	}
	untold := slices.DeleteFunc(slices.Clone(p.account.Unstorable), func(problem state.Problem) bool {
		return told[problem.Path]
	})
	return slices.Concat(p.account.Notices, untold)
}

// print prints the account of a run that ended with runErr, and returns the error that the command
// should end with.
func (p AccountPrinter) print(runErr error) error {
	// A run that failed before it did anything has no result, only its error.
	finished := runErr == nil
	if finished || len(p.account.Actions) > 0 || len(p.account.Held) > 0 && p.out.WantsJSON {
		if err := p.printResult(finished); err != nil {
			return err
		}
	}
	p.printProblems("note", p.notes())
	p.PrintTrouble()

	if finished && p.account.NeedsPerson() {
		return console.ErrNeedsPerson
	}
	return runErr
}

func (p AccountPrinter) printResult(finished bool) error {
	if p.out.WantsJSON {
		return p.out.JSON(p.account)
	}

	heading := "Done"
	switch {
	case p.account.DryRun:
		heading = "Dry run, nothing changed. Would have"
	case !finished:
		heading = "Stopped, having"
	}

	p.printActions()
	p.out.Printf("%s: %s.", heading, p.describeTotals())
	if p.account.Misses == 1 {
		p.out.Printf("`hoard misses` says why it was left out.")
	} else if p.account.Misses > 1 {
		p.out.Printf("`hoard misses` says why they were left out.")
	}
	if p.account.Waiting > 0 {
		p.out.Printf("%s here not yet sent; `hoard sync` sends them.",
			text.Count(p.account.Waiting, "change"))
	}
	return nil
}

// printActions lists what was done to each file. A long list is cut short unless all of it was asked
// for, and it then leaves out fetches and evictions, to make room for changes to the user's work.
func (p AccountPrinter) printActions() {
	actions := p.account.Actions
	listAll := p.verbose || p.account.DryRun || len(actions) <= console.BriefListLength

	var rows [][]string
	for _, action := range actions {
		routine := action.Op == state.Fetch || action.Op == state.Evict
		if !listAll && (routine || len(rows) >= console.BriefListLength) {
			continue
		}
		subject := action.Path
		if action.To != "" {
			subject += " -> " + action.To
		}
		rows = append(rows, []string{action.Op.String(), subject})
	}
	p.out.Table("  ", rows)

	unlisted := len(actions) - len(rows)
	if unlisted > 0 && len(rows) > 0 {
		p.out.Printf("  and %d more (--verbose lists them)", unlisted)
	}
}

func (p AccountPrinter) describeTotals() string {
	account := p.account
	totals := []string{
		"sent " + console.Amount(account.Sent),
		"received " + console.Amount(account.Received),
	}
	if account.Evicted.Files > 0 {
		totals = append(totals, "evicted "+console.Amount(account.Evicted))
	}
	if account.Renamed > 0 {
		totals = append(totals, fmt.Sprintf("renamed %d", account.Renamed))
	}
	if len(account.Attributes) > 0 {
		totals = append(totals, "carried the mode or date of "+text.Count(len(account.Attributes), "file"))
	}
	if account.Deleted > 0 {
		totals = append(totals, fmt.Sprintf("moved %d to the trash", account.Deleted))
	}
	if p.alwaysCountConflicts || account.Conflicts > 0 || account.Misses > 0 {
		totals = append(totals, text.Count(account.Conflicts, "conflict"), text.Count(account.Misses, "miss"))
	}
	return strings.Join(totals, ", ")
}

// PrintTrouble prints on stderr all that needs a person: files that failed, new conflicts, and what
// does not fit.
func (p AccountPrinter) PrintTrouble() {
	p.printProblems("hoard", p.account.Problems)

	for _, action := range p.account.Actions {
		if action.Op == state.SetAside && !p.account.DryRun {
			p.out.Notef("hoard: conflict: %s changed on both sides; yours stays, "+
				"and the remote's is now %s (see `hoard conflicts`)", action.Path, action.To)
		}
	}

	for _, conflict := range p.account.FoundElsewhere {
		// A rename in this machine's mount may have made the copy, unless that is of its own version.
		happened := "has two versions, and one was set aside"
		if conflict.MineIsCopy {
			happened = "changed on two machines, and the other one set yours aside"
		}
		p.out.Notef("hoard: conflict: %s %s as %s (see `hoard conflicts`)", conflict.Path, happened, conflict.Copy)
	}

	p.printHeld()
	WarnIfPinsExceedQuota(p.out, p.account.PinsOver)
	WarnOfShortfalls(p.out, p.account.Shortfalls)
}

// printHeld lists each step that a guard holds back, if all were asked for. The guard's own message sums them up.
func (p AccountPrinter) printHeld() {
	if !p.verbose && !p.account.DryRun {
		return
	}
	for _, action := range p.account.Held {
		p.out.Notef("held back: %s %s", action.Op.String(), action.Path)
	}
}

// printProblems prints on stderr a line for each problem, which starts with the label.
func (p AccountPrinter) printProblems(label string, problems []state.Problem) {
	listed := problems
	if !p.verbose {
		listed = console.FirstN(problems, console.BriefListLength)
	}

	for _, problem := range listed {
		p.out.Notef("%s: %s: %s", label, problem.Path, problem.Message)
	}
	if len(listed) < len(problems) {
		p.out.Notef("%s: and %d more (--verbose lists them)", label, len(problems)-len(listed))
	}
}

// WarnIfPinsExceedQuota only warns. A run that leaves pins out also exits 3, but pin and plan do not.
func WarnIfPinsExceedQuota(out *console.Console, excessBytes int64) {
	if excessBytes <= 0 {
		return
	}
	out.Notef("hoard: the pins exceed the quota by %s (%d bytes), so those of lowest priority are "+
		"left out; unpin some or raise the quota", text.Size(excessBytes), excessBytes)
}

// maxShortfalls is how many are listed, so that they fit a screen.
const maxShortfalls = 8

// WarnOfShortfalls says on stderr what keeps the hoard from being ready, and what would mend each.
func WarnOfShortfalls(out *console.Console, shortfalls []plan.Shortfall) {
	listed := console.FirstN(shortfalls, maxShortfalls)
	for _, shortfall := range listed {
		out.Notef("hoard: %s. Next: %s", shortfall.Message, shortfall.Advice)
	}
	if len(listed) < len(shortfalls) {
		out.Notef("hoard: and %d more (`hoard status --json` lists them)", len(shortfalls)-len(listed))
	}
}
