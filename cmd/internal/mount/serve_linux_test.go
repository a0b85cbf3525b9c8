package mount

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"syscall"
	"testing"

	"hoard/internal/testkit"
	"hoard/sync/state"
)

func TestErrorsReachProgramsAsTheRightNumbers(t *testing.T) {
	cases := []struct {
		err  error
		want syscall.Errno
	}{
		{nil, 0},
		{&fs.PathError{Op: "open", Path: "a", Err: syscall.EACCES}, syscall.EACCES},
		{fmt.Errorf("%w: %w", state.ErrUnreachable, syscall.ECONNREFUSED), syscall.ENETUNREACH},
		{state.ErrNoSpace, syscall.ENOSPC},
		{context.Canceled, syscall.EINTR},
		{errors.New("anything else"), syscall.EIO},
	}
	for _, c := range cases {
		testkit.Equal(t, fmt.Sprint(c.err), errno(c.err), c.want)
	}
}
