// Package parallel shares numbered pieces of work among a fixed number of goroutines.
package parallel

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Each calls work for 0 to count-1, starting them in that order, on so many goroutines and at least one. It stops at the
// first error.
func Each(ctx context.Context, workers, count int, work func(ctx context.Context, i int) error) error {
	group, groupCtx := errgroup.WithContext(ctx)
	var started atomic.Int64
	for range min(max(workers, 1), count) {
		group.Go(func() error {
			for groupCtx.Err() == nil {
				next := int(started.Add(1)) - 1
				if next >= count {
					break
				}
				if err := work(groupCtx, next); err != nil {
					return err
				}
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}
