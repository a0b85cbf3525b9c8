package fetch

import (
	"context"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"hoard/hoard/record/process"
)

// killCheckInterval is how soon a program that waits for a download ends once it has been killed.
const killCheckInterval = 100 * time.Millisecond

// Killable returns the context in which a request waits for a download. It ends only if the caller is being killed.
//
// The kernel interrupts a request at any signal, and most programs do not try again after EINTR, so an interrupt alone must
// not end the wait. The kernel says nothing of later signals, so from then on the caller is watched.
func Killable(request context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(request))
	caller, ok := fuse.FromContext(request)
	if !ok {
		return ctx, cancel
	}

	// The request's memory is reused once it has been answered.
	thread := int32(caller.Pid)
	interrupted := request.Done()
	go func() {
		select {
		case <-ctx.Done():
			return
		case <-interrupted:
		}
		for !process.IsBeingKilled(thread) {
			select {
			case <-ctx.Done():
				return
			case <-time.After(killCheckInterval):
			}
		}
		cancel()
	}()
	return ctx, cancel
}
