package fetch

import (
	"net"
	"slices"
	"time"
)

// minSuspend is the least that the wall clock must gain on the monotonic one to show a suspend. It is well above the
// corrections of a time service.
const minSuspend = 5 * time.Second

// NetworkState is what shows that the mount's connections may have been left behind on another network, where they would
// stay silent and not fail.
type NetworkState struct {
	takenAt   time.Time
	addresses []string
}

// ReadNetworkState notes the time and this machine's addresses.
func ReadNetworkState() NetworkState {
	// If they cannot be read, a connection that falls silent is still noticed, only later.
	addresses, _ := net.InterfaceAddrs()

	state := NetworkState{takenAt: time.Now()}
	for _, address := range addresses {
		if network, ok := address.(*net.IPNet); ok && network.IP.IsGlobalUnicast() {
			state.addresses = append(state.addresses, network.IP.String())
		}
	}
	return state
}

// StrandsConnectionsOf reports whether the machine has slept, or has lost an address, since an earlier state.
func (s NetworkState) StrandsConnectionsOf(earlier NetworkState) bool {
	// Go's monotonic clock stands still during a suspend. Round(0) leaves only the wall clock.
	awake := s.takenAt.Sub(earlier.takenAt)
	passed := s.takenAt.Round(0).Sub(earlier.takenAt.Round(0))

	isLost := func(address string) bool { return !slices.Contains(s.addresses, address) }
	return passed-awake > minSuspend || slices.ContainsFunc(earlier.addresses, isLost)
}
