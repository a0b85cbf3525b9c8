package mount

import (
	"context"
	"os"
	"time"

	"golang.org/x/time/rate"

	"hoard/cmd/internal/desktop"
)

// notificationInterval keeps a program that misses many files from filling the screen.
const notificationInterval = time.Minute

// notifier tells the user of an offline miss on their desktop, since most programs show only "Network is unreachable".
type notifier struct {
	sometimes rate.Sometimes
}

func newNotifier() *notifier {
	return &notifier{sometimes: rate.Sometimes{Interval: notificationInterval}}
}

// missed never waits. It does nothing where there is no desktop.
func (n *notifier) missed(lifetime context.Context, path string) {
	if os.Getenv("DBUS_SESSION_BUS_ADDRESS") == "" {
		return
	}
	n.sometimes.Do(func() {
		go desktop.Notify(lifetime, "Not available offline", path+" will be fetched by the next sync.")
	})
}
