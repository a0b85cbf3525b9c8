// Package power tells whether the machine is on battery, and whether its network is metered. Scheduled
// syncs and the mount's prefetching use it to hold back when work would cost charge or money.
package power

import (
	"context"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// queryTimeout keeps a hung system service from holding up a sync.
const queryTimeout = 2 * time.Second

// State is what the system says. Where it says nothing, both fields are false, so that a machine which
// cannot tell is not held back for good.
type State struct {
	Battery bool
	Metered bool
}

// Read asks the system. HOARD_BATTERY and HOARD_METERED, set to 1 or 0, overrule it.
func Read(ctx context.Context) State {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()

	return State{
		Battery: overrideOrDetect(ctx, "HOARD_BATTERY", onBattery),
		Metered: overrideOrDetect(ctx, "HOARD_METERED", onMeteredNetwork),
	}
}

// overrideOrDetect returns the value of an environment variable. It asks the system only if that holds
// no truth value.
func overrideOrDetect(ctx context.Context, variable string, detect func(context.Context) bool) bool {
	value, err := strconv.ParseBool(os.Getenv(variable))
	if err != nil {
		return detect(ctx)
	}
	return value
}

// meansBatteryPower reads the output of pmset -g batt on macOS.
func meansBatteryPower(answer string) bool {
	return strings.Contains(answer, "'Battery Power'")
}

// windowsPowerStatus is SYSTEM_POWER_STATUS.
type windowsPowerStatus struct {
	acLine uint8
	_      [3]uint8
	_      [2]uint32
}

func (s windowsPowerStatus) isOnBattery() bool {
	const offline = 0 // The others are 1 for the mains, and 255 for not known.
	return s.acLine == offline
}

// windowsConnectivity is NL_NETWORK_CONNECTIVITY_HINT.
type windowsConnectivity struct {
	_             int32
	cost          int32
	_             bool
	overDataLimit bool
	roaming       bool
}

func (c windowsConnectivity) isMetered() bool {
	const (
		upToALimit = 2
		byTheByte  = 3
	)
	return c.cost == upToALimit || c.cost == byTheByte || c.overDataLimit || c.roaming
}

// batteryDischarging reports whether one of the machine's own batteries is running down, given the
// folder in which Linux lists power supplies.
func batteryDischarging(supplies string) bool {
	entries, _ := os.ReadDir(supplies) // A system without the folder has no battery to tell of.
	for _, entry := range entries {
		supply := filepath.Join(supplies, entry.Name())

		// The battery of a mouse or a headset is listed too, with the scope "Device".
		powersMachine := attribute(supply, "type") == "Battery" && attribute(supply, "scope") != "Device"
		if powersMachine && attribute(supply, "status") == "Discharging" {
			return true
		}
	}
	return false
}

// attribute returns one attribute of a power supply, or "" if its driver does not give that one.
func attribute(supply, name string) string {
	value, _ := os.ReadFile(filepath.Join(supply, name))
	return strings.TrimSpace(string(value))
}

// meansMetered reads NetworkManager's Metered property, as busctl prints it.
func meansMetered(answer string) bool {
	const (
		yes        = "u 1"
		guessedYes = "u 3"
	)
	return answer == yes || answer == guessedYes
}
