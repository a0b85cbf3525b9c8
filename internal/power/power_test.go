package power

import (
	"testing"

	"hoard/internal/testkit"
)

func TestOnlyTheMachinesOwnBatteryCounts(t *testing.T) {
	supplies := testkit.NewDir(t)
	supplies.Fill(testkit.Files{"mouse/type": "Battery\n", "mouse/scope": "Device\n", "mouse/status": "Discharging\n", "BAT0/type": "Battery\n", "BAT0/status": "Charging\n"})
	testkit.Equal(t, "charging", onBattery(supplies.Top), false)
	supplies.Write("BAT0/status", "Discharging\n")
	testkit.Equal(t, "discharging", onBattery(supplies.Top), true)
}

func TestNetworkManagersGuessCounts(t *testing.T) {
	for answer, want := range map[string]bool{"u 1": true, "u 2": false, "u 3": true, "u 4": false, "": false} {
		testkit.Equal(t, answer, metered(answer), want)
	}
}
