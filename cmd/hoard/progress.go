package main

import (
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"hoard/internal/text"
	hsync "hoard/sync"
)

// progress shows transfers: as a bar on a terminal, and elsewhere as a plain line now and then.
type progress struct {
	hsync.Tally
	call  *call
	begin sync.Once
	began time.Time
	bars  *mpb.Progress
	bar   *mpb.Bar
	told  atomic.Int64
}

const plainEvery = 5 * time.Second

func (p *progress) Expect(files int, bytes int64) {
	p.Tally.Expect(files, bytes)
	p.begin.Do(func() {
		p.began = time.Now()
		p.told.Store(p.began.UnixNano())
		if isTerminal(os.Stderr) {
			p.bars = mpb.New(mpb.WithOutput(os.Stderr), mpb.WithWidth(24))
			p.bar = p.bars.AddBar(0, mpb.BarRemoveOnComplete(), mpb.AppendDecorators(decor.Any(func(decor.Statistics) string { return p.line() })))
		}
	})
	if p.bar == nil {
		p.call.tell("Transferring %s", text.Files(files, bytes))
	} else {
		p.bar.SetTotal(p.Counts().TotalBytes+1, false)
	}
}

func (p *progress) Transferred(bytes int64) {
	if p.Tally.Transferred(bytes); p.bar != nil {
		p.bar.IncrInt64(bytes)
	} else if last, now := p.told.Load(), time.Now().UnixNano(); last > 0 && now-last > int64(plainEvery) && p.told.CompareAndSwap(last, now) {
		fmt.Fprintln(p.call.App.ErrWriter, p.line())
	}
}

func (p *progress) line() string {
	counts := p.Counts()
	rate := float64(counts.Bytes) / max(time.Since(p.began).Seconds(), 0.001)
	left := "?"
	if rate > 0 {
		left = (time.Duration(float64(counts.TotalBytes-counts.Bytes)/rate) * time.Second).String()
	}
	return fmt.Sprintf("%d/%d files, %s/%s, %s/s, %s left", counts.Files, counts.TotalFiles, text.Size(counts.Bytes), text.Size(counts.TotalBytes), text.Size(int64(rate)), left)
}

func (p *progress) end() {
	if p.bar != nil {
		p.bar.Abort(true)
		p.bars.Wait()
	}
}
