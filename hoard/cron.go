package hoard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"hoard/internal/power"
	"hoard/internal/text"
	hsync "hoard/sync"
)

// maxLog is the size at which the log of unattended runs is set aside. One older log is kept.
const maxLog = 256 << 10

// Unattended is sync for cron. It does only what the settings allow on battery or a metered link,
// and logs what it did. Being offline, or another run's going, is no error; the warning says when
// edits have waited too long.
func (h *Hoard) Unattended(ctx context.Context, options RunOptions, plan PlanOptions) (account *Account, warning string, err error) {
	rules, state := h.Settings.Cron, power.Read(ctx)
	fetch := (!state.Battery || rules.FetchOnBattery) && (!state.Metered || rules.FetchOnMetered)
	upload := (!state.Battery || rules.UploadOnBattery) && (!state.Metered || rules.UploadOnMetered)
	options.Waiting = func() bool { return false }
	options.Bandwidth, options.SendOnly = cmp.Or(options.Bandwidth, rules.Bandwidth), !fetch
	what := "sync"
	switch account = newAccount(options.DryRun); {
	case fetch && upload:
		account, err = h.Sync(ctx, options, plan)
	case upload:
		what = "send only, on battery or a metered link"
		account, err = h.Reconcile(ctx, options)
	case fetch:
		what = "pull only, on battery or a metered link"
		account, err = h.Pull(ctx, options, plan)
	default:
		what = "nothing, on battery or a metered link"
	}
	outcome := fmt.Sprintf("sent %d, received %d, evicted %d, conflicts %d, problems %d",
		account.Sent.Files, account.Received.Files, account.Evicted.Files, account.Conflicts, len(account.Problems))
	if err != nil {
		outcome = err.Error()
	}
	h.log(what + ": " + outcome)
	switch {
	case errors.Is(err, ErrBusy):
		err = nil
	case errors.Is(err, hsync.ErrUnreachable):
		warning, err = h.overdue(ctx)
	}
	return account, warning, err
}

// LogFile returns where unattended runs are logged.
func (h *Hoard) LogFile() string { return h.statePath("cron.log") }

// log never fails a run.
func (h *Hoard) log(line string) {
	if stat, err := os.Stat(h.LogFile()); err == nil && stat.Size() > maxLog {
		_ = os.Rename(h.LogFile(), h.LogFile()+".1")
	}
	if file, err := os.OpenFile(h.LogFile(), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600); err == nil {
		_, _ = fmt.Fprintln(file, h.Now().Format(time.RFC3339), text.Safe(line[:min(len(line), 1000)]))
		_ = file.Close()
	}
}

// overdue returns a warning if edits have waited too long for an unreachable remote. It gives one
// at most once a day.
func (h *Hoard) overdue(ctx context.Context) (string, error) {
	j, now := h.journey(), h.Now()
	if j.OfflineFrom.IsZero() || now.Sub(j.Warned) < 24*time.Hour || j.Listed.IsZero() {
		return "", nil
	}
	reached := j.Reconciled
	if reached.IsZero() {
		reached = j.OfflineFrom
	}
	if now.Sub(reached) < time.Duration(h.Settings.Cron.WarnAfter) {
		return "", nil
	}
	status, _, err := h.Status(ctx)
	if err != nil || status.Unsent.Files == 0 {
		return "", err
	}
	warning := fmt.Sprintf("the remote is unreachable and was last synced %s; %s here exist nowhere else, so connect or make a copy",
		text.Ago(reached, now), text.Count(status.Unsent.Files, "change"))
	return warning, h.updateJourney(func(j *journey) { j.Warned = now })
}
