// Package power tells whether the machine is on battery, and whether its link is metered.
package power

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"
)

// State is what the system says. Where it says nothing, both are false.
type State struct{ Battery, Metered bool }

// Read asks the system. HOARD_BATTERY and HOARD_METERED, set to 1 or 0, overrule it.
func Read(ctx context.Context) State {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	return State{
		Battery: overruled("HOARD_BATTERY", func() bool {
			if runtime.GOOS == "darwin" {
				return strings.Contains(ask(ctx, "/usr/bin/pmset", "-g", "batt"), "'Battery Power'")
			}
			return onBattery("/sys/class/power_supply")
		}),
		Metered: overruled("HOARD_METERED", func() bool {
			const service = "org.freedesktop.NetworkManager"
			_, absent := os.Stat("/run/NetworkManager")
			return absent == nil && metered(ask(ctx, "/usr/bin/busctl", "get-property", service, "/org/freedesktop/NetworkManager", service, "Metered"))
		}),
	}
}

func overruled(variable string, ask func() bool) bool {
	if value, err := strconv.ParseBool(os.Getenv(variable)); err == nil {
		return value
	}
	return ask()
}

func ask(ctx context.Context, program string, arguments ...string) string {
	answer, _ := exec.CommandContext(ctx, program, arguments...).Output() // no answer means no
	return strings.TrimSpace(string(answer))
}

// metered reads NetworkManager's answer, in which 1 is yes and 3 is a guess of yes.
func metered(answer string) bool { return answer == "u 1" || answer == "u 3" }

// onBattery reports whether one of the machine's own batteries is running down. A mouse's does not count.
func onBattery(supplies string) bool {
	entries, _ := os.ReadDir(supplies)
	for _, entry := range entries {
		read := func(name string) string {
			value, _ := os.ReadFile(filepath.Join(supplies, entry.Name(), name))
			return strings.TrimSpace(string(value))
		}
		if read("type") == "Battery" && read("scope") != "Device" && read("status") == "Discharging" {
			return true
		}
	}
	return false
}
