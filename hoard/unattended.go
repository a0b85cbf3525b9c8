package hoard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/hoard/site"
	"hoard/internal/power"
	"hoard/internal/runstate"
	"hoard/internal/text"
	"hoard/profiles"
	"hoard/sync/state"
)

// warningInterval is how often cron may repeat its warning. Each one may be a mail to the user.
const warningInterval = site.Day

// These keep the log of unattended runs from growing without end.
const (
	maxLogSize = 256 << 10 // bytes, after which it is set aside; one older log is kept
	maxLogLine = 1000      // bytes; an error may quote a whole answer from a server
)

// Unattended is sync for cron. It does only what the settings allow on battery or a metered link,
// lists a large remote only in part, and logs what it did. Being offline, or another run's going, is no error; the warning says when
// edits have waited too long.
func (h *Hoard) Unattended(
	ctx context.Context, options session.Options, made plan.Options,
) (account *Account, warning string, err error) {
	mayFetch, mayUpload := allowedTransfers(h.Settings, power.Read(ctx))
	options.Waiting = func() bool { return false }
	options.Bandwidth = cmp.Or(options.Bandwidth, h.Settings.Cron.Bandwidth)
	options.SendOnly = !mayFetch
	options.Unattended = true
	if !options.AcceptRoot && !options.Verify {
		options.Focus = h.focus(nil)
	}

	var kind string
	switch {
	case mayFetch && mayUpload:
		kind = "sync"
		account, err = h.Sync(ctx, options, made)
	case mayUpload:
		kind = "send only, on battery or a metered link"
		account, err = h.Reconcile(ctx, options)
	case mayFetch:
		kind = "pull only, on battery or a metered link"
		account, err = h.Pull(ctx, options, made)
	default:
		kind = "nothing, on battery or a metered link"
		account = newAccount(options.DryRun)
	}
	appendToLog(h.LogFile(), h.Now(), kind+": "+describeOutcome(account, err))

	switch {
	case errors.Is(err, session.ErrBusy):
		return account, "", nil
	case errors.Is(err, state.ErrUnreachable):
		warning, err = warnOfUnsent(ctx, h)
		return account, warning, err
	default:
		return account, "", err
	}
}

// allowedTransfers returns what the settings let an unattended run do on this power and this link.
func allowedTransfers(settings *profiles.Settings, supply power.State) (fetch, upload bool) {
	cron := settings.Cron
	fetch = true
	upload = true

	if supply.Battery {
		fetch = cron.FetchOnBattery
		upload = cron.UploadOnBattery
	}
	if supply.Metered {
		fetch = fetch && cron.FetchOnMetered
		upload = upload && cron.UploadOnMetered
	}
	return fetch, upload
}

func describeOutcome(account *Account, err error) string {
	if err != nil {
		return err.Error()
	}
	return fmt.Sprintf("sent %d, received %d, evicted %d, conflicts %d, problems %d",
		account.Sent.Files, account.Received.Files, account.Evicted.Files, account.Conflicts, len(account.Problems))
}

// appendToLog ignores its failures. The run has been made by now, and whatever needs a person reaches
// them through its account and not through the log.
func appendToLog(path string, now time.Time, line string) {
	info, err := os.Stat(path)
	if err == nil && info.Size() > maxLogSize {
		_ = os.Rename(path, path+".1")
	}

	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return
	}
	line = line[:min(len(line), maxLogLine)]
	_, _ = fmt.Fprintln(file, now.Format(time.RFC3339), text.Safe(line))
	_ = file.Close()
}

// warnOfUnsent returns a warning if edits have waited too long for an unreachable remote, and notes that
// it has been given. Otherwise it returns the empty string.
func warnOfUnsent(ctx context.Context, h *Hoard) (string, error) {
	now := h.Now()
	runs := h.Runs.Read()
	warnedLately := now.Sub(runs.Warned) < warningInterval
	if runs.OfflineFrom.IsZero() || warnedLately || !runs.EverListed() {
		return "", nil
	}

	lastSynced := runs.Reconciled
	if lastSynced.IsZero() {
		lastSynced = runs.OfflineFrom
	}
	if now.Sub(lastSynced) < time.Duration(h.Settings.Cron.WarnAfter) {
		return "", nil
	}

	status, _, err := h.Status(ctx)
	if err != nil || status.Unsent.Files == 0 {
		return "", err
	}

	warning := fmt.Sprintf(
		"the remote is unreachable and was last synced %s; %s here exist nowhere else, so connect or make a copy",
		text.Ago(lastSynced, now), text.Count(status.Unsent.Files, "change"))
	return warning, h.Runs.Update(func(runs *runstate.State) { runs.Warned = now })
}
