//go:build !linux

package record

import (
	"context"
	"errors"
	"fmt"
)

func watchEvents(_ context.Context, options Options, _ *follower, _ *Batcher) error {
	return fmt.Errorf("the %s recorder needs Linux, so use --recorder scan: %w", options.Method, errors.ErrUnsupported)
}
