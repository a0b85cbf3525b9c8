package record

import (
	"context"
	"errors"
	"fmt"
)

// watchByKernel fails with errors.ErrUnsupported, since macOS tells of accesses only to programs that Apple has approved.
func watchByKernel(_ context.Context, options Options, _ *ownAccesses, _ *Batcher) error {
	return fmt.Errorf("the %s recorder is not for macOS, so use --recorder scan: %w",
		options.Method, errors.ErrUnsupported)
}
