package roots

import (
	"hoard/internal/text"
	"hoard/sync/state"
)

// A guard on the roots asks whether the folder and the remote are the ones that the baseline describes. To add one, write a
// function like those below and list it in folderGuards or remoteGuards. If it needs a new fact, add that to observedRoots.

// observedRoots is what the guards on the roots judge by.
type observedRoots struct {
	bound        binding // the roots as they were last seen
	folder       string  // from the settings
	remoteSpec   string  // from the settings
	folderMarker string  // empty if there is none
	remoteMarker string  // empty if there is none; it is read only after folderGuards have passed
}

// rule returns a *GuardError to stop the run, or nil to let it go on.
type rule func(observedRoots) error

var (
	// folderGuards are checked in order, online or not.
	folderGuards = []rule{folderUnmarked, folderSwapped}
	// remoteGuards are checked in order, once the remote has been reached.
	remoteGuards = []rule{remoteSpecChanged, remoteUnmarked, remoteSwapped}
)

func checkGuards(guards []rule, seen observedRoots) error {
	for _, check := range guards {
		if err := check(seen); err != nil {
			return err
		}
	}
	return nil
}

func folderUnmarked(seen observedRoots) error {
	if seen.folderMarker == "" {
		return wrongRoot(seen.folder + " has no .hoard/marker, so it may be an unmounted drive or a new folder")
	}
	return nil
}

// folderSwapped passes any folder if the state was lost. The baseline went with it, so the run merges.
func folderSwapped(seen observedRoots) error {
	if seen.bound.Local != "" && seen.folderMarker != seen.bound.Local {
		return wrongRoot(seen.folder + " was swapped for the folder of another hoard")
	}
	return nil
}

// remoteSpecChanged is for a remote that has no marker to know it by, such as a read-only one. A remote
// with a marker may be reached in any way.
func remoteSpecChanged(seen observedRoots) error {
	knownOnlyBySpec := seen.bound.Remote == "" && seen.bound.RemoteSpec != ""
	if knownOnlyBySpec && seen.remoteSpec != seen.bound.RemoteSpec {
		return wrongRoot("the remote in the settings has changed")
	}
	return nil
}

func remoteUnmarked(seen observedRoots) error {
	if seen.bound.Remote != "" && seen.remoteMarker == "" {
		return wrongRoot("the remote has no .hoard/marker, so it may be empty, unmounted or swapped")
	}
	return nil
}

func remoteSwapped(seen observedRoots) error {
	if seen.bound.Remote != "" && seen.remoteMarker != seen.bound.Remote {
		return wrongRoot("the remote was swapped: its .hoard/marker is not the one last seen")
	}
	return nil
}

// FolderMissing is raised on opening the folder, before there is anything to observe.
func FolderMissing(folder string) error {
	return &state.GuardError{
		Saw: "the folder " + folder + " is missing" + InvisibleIn("folder", folder),
		Advice: "Connect or mount its drive, or if it has moved, run `hoard config set folder NEW-PATH`. " +
			"To start it afresh, run `hoard sync --accept-root`.",
	}
}

// InvisibleIn returns a remark for a message about a place that cannot be found, if its setting has a character that the message
// would not show. Such a character is legal in a name, so it is no mistake while the place is there.
func InvisibleIn(setting, value string) string {
	character := text.Invisible(value)
	if character == "" {
		return ""
	}
	return " (the setting `" + setting + "` has an invisible character, " + character + ")"
}

// folderRestored is raised by Guard.CheckGeneration, which only the holder of the run lock can do.
func folderRestored(folder string) error {
	return wrongRoot(folder + " is an older copy of itself, perhaps restored from a backup")
}

// remoteRestored is raised by remoteCounts.check.
func remoteRestored() error {
	return &state.GuardError{
		Saw: "the remote is an older copy of itself, perhaps restored from a backup",
		Advice: "Run again with --accept-root: both sides are then merged and nothing is deleted, so what is " +
			"newer here goes back to the remote.",
	}
}

// wrongRoot is the error of a guard that --accept-root passes.
func wrongRoot(saw string) error {
	return &state.GuardError{
		Saw: saw,
		Advice: "If this is the right place, run again with --accept-root: " +
			"both sides are then merged and nothing is deleted.",
	}
}
