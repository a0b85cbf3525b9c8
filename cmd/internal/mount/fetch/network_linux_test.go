package fetch

import (
	"testing"
	"time"

	"hoard/internal/testkit"
)

func TestLosingAnAddressStrandsConnectionsAndGainingOneDoesNot(t *testing.T) {
	at := func(addresses ...string) NetworkState {
		return NetworkState{takenAt: time.Now(), addresses: addresses}
	}
	home := at("192.0.2.1")
	testkit.Equal(t, "gained", at("192.0.2.1", "198.51.100.1").StrandsConnectionsOf(home), false)
	testkit.Equal(t, "changed", at("198.51.100.1").StrandsConnectionsOf(home), true)
}
