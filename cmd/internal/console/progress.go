package console

import (
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"hoard/internal/text"
	"hoard/sync/report"
)

const (
	// progressLineInterval is the time between plain lines of progress. It is often
	// enough to show that a run is alive, and seldom enough not to flood a log.
	progressLineInterval = 5 * time.Second

	// progressBarWidth leaves most of a line of 80 columns for the figures beside the bar.
	progressBarWidth = 24

	// leastElapsedSeconds keeps the rate from being divided by zero as a transfer starts.
	leastElapsedSeconds = 0.001
)

// Progress shows transfers on stderr: as a bar on a terminal, and elsewhere as a plain line from
// time to time. It implements state.Progress, so it is called from several goroutines at once.
type Progress struct {
	report.Tally
	console *Console

	// The display starts with the first transfer, so a run that moves nothing shows nothing.
	startOnce sync.Once
	started   time.Time
	renderer  *mpb.Progress
	bar       *mpb.Bar // This stays nil if stderr is not a terminal.

	// lastLine is when the last plain line was printed, in Unix nanoseconds. It is zero until the
	// display starts.
	lastLine atomic.Int64
}

// NewProgress shows nothing until the first transfer.
func (c *Console) NewProgress() *Progress {
	return &Progress{console: c}
}

// Expect adds to the work that is to be done.
func (p *Progress) Expect(files int, bytes int64) {
	p.Tally.Expect(files, bytes)
	p.startOnce.Do(p.start)

	if p.bar == nil {
		p.console.Notef("Transferring %s", text.Files(files, bytes))
		return
	}
	// The extra byte keeps the bar from ever being full, since more work may yet be announced.
	p.bar.SetTotal(p.Counts().TotalBytes+1, false)
}

func (p *Progress) start() {
	p.started = time.Now()
	p.lastLine.Store(p.started.UnixNano())
	if !IsTerminal(os.Stderr) {
		return
	}

	figures := decor.Any(func(decor.Statistics) string { return p.describe() })
	p.renderer = mpb.New(mpb.WithOutput(os.Stderr), mpb.WithWidth(progressBarWidth))
	p.bar = p.renderer.AddBar(0, mpb.BarRemoveOnComplete(), mpb.AppendDecorators(figures))
}

// Transferred counts bytes that have been moved.
func (p *Progress) Transferred(bytes int64) {
	p.Tally.Transferred(bytes)

	if p.bar != nil {
		p.bar.IncrInt64(bytes)
		return
	}
	if p.claimLine() {
		fmt.Fprintln(p.console.stderr, p.describe())
	}
}

// claimLine reports whether a plain line is due. Of several callers at once, only one is told so.
func (p *Progress) claimLine() bool {
	last := p.lastLine.Load()
	now := time.Now().UnixNano()
	if last == 0 || time.Duration(now-last) <= progressLineInterval {
		return false
	}
	return p.lastLine.CompareAndSwap(last, now)
}

// describe gives the figures so far, with the time left at the mean rate since the start.
func (p *Progress) describe() string {
	counts := p.Counts()
	elapsed := max(time.Since(p.started).Seconds(), leastElapsedSeconds)
	rate := float64(counts.Bytes) / elapsed

	timeLeft := "?"
	if rate > 0 {
		seconds := float64(counts.TotalBytes-counts.Bytes) / rate
		timeLeft = (time.Duration(seconds) * time.Second).String()
	}

	return fmt.Sprintf("%d/%d files, %s/%s, %s/s, %s left",
		counts.Files, counts.TotalFiles,
		text.Size(counts.Bytes), text.Size(counts.TotalBytes),
		text.Size(int64(rate)), timeLeft)
}

// Stop takes the bar off the screen. It may be called more than once.
func (p *Progress) Stop() {
	if p.bar == nil {
		return
	}
	p.bar.Abort(true)
	p.renderer.Wait()
}
