package command

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/urfave/cli/v2"

	"hoard/cmd/internal/console"
	"hoard/cmd/internal/desktop"
	"hoard/cmd/internal/schedule"
	"hoard/sync/local/ownfile"
)

// repeatAfter is how long a lasting fault goes without another notification. More often would only nag.
const repeatAfter = 24 * time.Hour

// ScheduledFlags declares the flags that make up for what a scheduler cannot do.
func ScheduledFlags() []cli.Flag {
	return []cli.Flag{
		console.ValueFlag("env-file", "first set the variables that hoard schedule install saved in this `FILE`"),
		console.ValueFlag("report-to", "append messages to this `FILE`, and show the first on the desktop"),
	}
}

// ScheduledAction is HoardAction for a command that has ScheduledFlags.
func ScheduledAction(count ArgumentCount, body RunFunc) cli.ActionFunc {
	return Action(count, func(ctx context.Context, inv *Invocation) error {
		log := inv.Flags.String("report-to")
		if log == "" {
			return runScheduled(ctx, inv, body)
		}

		desktop.CloseOwnWindow()
		report := &reporter{log: log, notify: func(message string) { desktop.Notify(ctx, "hoard needs you", message) }}
		inv.Out.Redirect(report)

		err := runScheduled(ctx, inv, body)
		if err != nil && !errors.Is(err, console.ErrNeedsPerson) && ctx.Err() == nil {
			inv.Out.Warn(err.Error())
			err = console.Reported(err)
		}
		report.notifying.Wait()
		return err
	})
}

func runScheduled(ctx context.Context, inv *Invocation, body RunFunc) error {
	if path := inv.Flags.String("env-file"); path != "" {
		if err := schedule.LoadEnv(path); err != nil {
			return err
		}
	}
	if err := inv.OpenHoard(); err != nil {
		return err
	}
	return body(ctx, inv)
}

// reporter stands in for a standard error that nobody reads. Each write must be one line.
type reporter struct {
	log    string
	notify func(message string)

	first     sync.Once
	notifying sync.WaitGroup
}

// Write opens the log for each line, since a sync may have set it aside.
func (r *reporter) Write(line []byte) (int, error) {
	r.first.Do(func() {
		message := strings.TrimPrefix(strings.TrimSpace(string(line)), "hoard: ")
		if r.isNews(message) {
			r.notifying.Go(func() { r.notify(message) })
		}
	})

	file, err := os.OpenFile(r.log, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return 0, err
	}
	_, err = fmt.Fprintf(file, "%s %s", time.Now().Format(time.RFC3339), line)
	return len(line), errors.Join(err, file.Close())
}

// isNews reports whether a message is not the one that was shown last, or was shown long ago, and notes that it is shown now. If the
// note cannot be read or written, the user is only told more often.
func (r *reporter) isNews(message string) bool {
	note := r.log + ".shown"
	shown, _ := os.ReadFile(note)
	info, err := os.Stat(note)
	if err == nil && string(shown) == message && time.Since(info.ModTime()).Abs() < repeatAfter {
		return false
	}
	_ = ownfile.WriteFile(note, []byte(message))
	return true
}
