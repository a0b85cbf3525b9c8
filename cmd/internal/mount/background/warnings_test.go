package background

import (
	"context"
	"testing"

	"hoard/internal/testkit"
)

func TestLastingTroubleDoesNotFloodTheLog(t *testing.T) {
	var given []string
	w := NewWarnings(func(message string) {
		given = append(given, message)
	})
	ctx, stop := context.WithCancel(t.Context())

	w.UnlessRepeated(ctx, "wrong remote")
	w.UnlessRepeated(ctx, "wrong remote")
	w.UnlessRepeated(ctx, "disk full")
	w.AboutEviction("a stays")
	w.AboutEviction("b stays")
	w.AboutFUSE("request 1 failed")
	w.AboutFUSE("request 2 failed")
	stop()
	w.UnlessRepeated(ctx, "cancelled")

	testkit.Equal(t, "warnings", given, []string{"wrong remote", "disk full", "a stays", "FUSE: request 1 failed"})
}
