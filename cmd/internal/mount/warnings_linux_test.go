package mount

import (
	"context"
	"testing"

	"hoard/internal/testkit"
)

func TestLastingTroubleDoesNotFloodTheLog(t *testing.T) {
	var given []string
	w := newWarnings(func(message string) {
		given = append(given, message)
	})
	ctx, stop := context.WithCancel(t.Context())

	w.unlessRepeated(ctx, "wrong remote")
	w.unlessRepeated(ctx, "wrong remote")
	w.unlessRepeated(ctx, "disk full")
	w.aboutEviction("a stays")
	w.aboutEviction("b stays")
	w.aboutFUSE("request 1 failed")
	w.aboutFUSE("request 2 failed")
	stop()
	w.unlessRepeated(ctx, "cancelled")

	testkit.Equal(t, "warnings", given, []string{"wrong remote", "disk full", "a stays", "FUSE: request 1 failed"})
}
