package plan

import (
	"cmp"
	"encoding/binary"
	"io/fs"
	"time"

	"hoard/sync/attributes"
	"hoard/sync/state"
)

const (
	// WorldWritable is never taken from a remote, since some shares report every file as open to all.
	WorldWritable fs.FileMode = 0o002
	executable    fs.FileMode = 0o111
)

// isSameDate allows for a side that keeps dates only coarsely.
func isSameDate(a, b int64) bool {
	return time.Unix(0, a).Sub(time.Unix(0, b)).Abs() <= state.CoarsestTick
}

// ContentOf is how the log of attributes names some content.
func ContentOf(size int64, sum state.Digest) attributes.Content {
	return attributes.Content{Size: size, Fingerprint: attributes.Fingerprint(binary.BigEndian.Uint64(sum[:]))}
}

// LogKey is how the log of attributes names a file on the remote.
func LogKey(name string) string {
	return state.NameKey(name, false)
}

// RemoteAttributes is what the remote says of a file.
type RemoteAttributes struct {
	state.Attributes
	Logged   state.Attributes // the part that comes from the log, which overrides the rest
	uploaded int64            // the time that the remote shows in place of a date, if it keeps none
}

// NewRemoteAttributes joins what a remote file itself shows with what the log says of it.
func NewRemoteAttributes(file *state.RemoteFile, traits state.Traits, logged state.Attributes) RemoteAttributes {
	own := state.Attributes{Mode: file.Mode.Perm()}
	var uploaded int64
	switch {
	case traits.KeepsDates:
		own.ModTime = file.ModTime
	case !traits.ListsUploadTimes:
		uploaded = file.ModTime
	}
	return RemoteAttributes{
		Attributes: state.Attributes{
			Mode:    cmp.Or(logged.Mode, own.Mode) &^ WorldWritable,
			ModTime: cmp.Or(logged.ModTime, own.ModTime),
		},
		Logged:   logged,
		uploaded: uploaded,
	}
}

// newMode returns the remote's mode if it has changed since it was seen, and otherwise zero. A mode that is seen for the
// first time is news only if some machine logged it.
func (r RemoteAttributes) newMode(seen state.Attributes) fs.FileMode {
	if r.Mode == seen.Mode || seen.Mode == 0 && r.Logged.Mode == 0 {
		return 0
	}
	return r.Mode
}

// modeIsAccidental reports whether this version was written by a machine that knew no mode for it, such as Windows on a share. The
// server then picks one. Such a machine logs the date and no mode, even where the remote keeps dates.
func (r RemoteAttributes) modeIsAccidental() bool {
	return r.Logged.ModTime != 0 && r.Logged.Mode == 0
}

// newDate is newMode for the date.
func (r RemoteAttributes) newDate(seen state.Attributes) int64 {
	if r.ModTime == seen.ModTime || seen.ModTime == 0 && r.Logged.ModTime == 0 {
		return 0
	}
	return r.ModTime
}

// Lacking returns those of some attributes that the remote does not show.
func (r RemoteAttributes) Lacking(wanted state.Attributes) state.Attributes {
	var lacking state.Attributes
	if wanted.Mode&^WorldWritable != cmp.Or(r.Mode, state.UsualMode) {
		lacking.Mode = wanted.Mode
	}
	if !isSameDate(wanted.ModTime, r.ModTime) {
		lacking.ModTime = wanted.ModTime
	}
	return lacking
}

// Arrival is the attributes that a download is given, and those to record with it.
type Arrival struct {
	state.Attributes
	Seen   state.Attributes
	Unsent state.Attributes
}

// ArrivalOf decides the attributes of a download. hint is what came with the content, which a listing may lack.
func ArrivalOf(it *state.Item, remote RemoteAttributes, hint state.Attributes) Arrival {
	a := Arrival{Seen: remote.Attributes, Unsent: it.UnsentAttributes()}
	if it.Local != nil {
		// That was the date of the content which is being replaced.
		a.Unsent.ModTime = 0
	}

	var changedThere fs.FileMode
	if it.Record != nil {
		changedThere = remote.newMode(it.Record.Seen)
	}
	if changedThere != 0 && remote.modeIsAccidental() && it.Mode().Perm() != 0 {
		// The remote gets back the mode that the file had.
		a.Unsent.Mode = cmp.Or(a.Unsent.Mode, it.Mode().Perm())
	}
	a.Mode = cmp.Or(a.Unsent.Mode, changedThere, it.Mode().Perm(), remote.Mode, hint.Mode&^WorldWritable)
	a.ModTime = cmp.Or(a.Unsent.ModTime, remote.Logged.ModTime, hint.ModTime)
	return a
}

// ModeToSend returns the mode for an upload. That is the remote's if this side has none, or only the remote's has changed.
func ModeToSend(it *state.Item, local state.LocalFile, before RemoteAttributes) fs.FileMode {
	if local.Mode == 0 {
		return before.Mode
	}
	if state.IsLink(local.Mode) || !it.HasBaseline() || it.UnsentAttributes().Mode != 0 {
		return local.Mode
	}
	return cmp.Or(before.newMode(it.Record.Seen), local.Mode)
}

// AttributeStep is what to do about the attributes of one file whose content needs nothing.
type AttributeStep struct {
	Item  *state.Item
	Send  state.Attributes
	Apply state.Attributes
	Seen  state.Attributes
}

// planAttributes returns false if there is nothing to do or to record.
func planAttributes(it *state.Item, remote RemoteAttributes) (AttributeStep, bool) {
	record := it.Record
	step := AttributeStep{Item: it, Send: record.Unsent, Seen: record.Seen}
	if it.Local == nil {
		return step, step.Send != state.Attributes{}
	}

	// A script that was synced before modes were, or was adopted, has not had its mode logged.
	if record.Seen.Mode == 0 && remote.Mode == 0 && it.Local.Mode&executable != 0 {
		step.Send.Mode = it.Local.Mode
	}
	// Nor has the date of such a file, which an eviction would then lose.
	isOlderThanUpload := remote.uploaded != 0 && it.Local.ModTime < remote.uploaded && !isSameDate(it.Local.ModTime, remote.uploaded)
	if record.Seen.ModTime == 0 && remote.ModTime == 0 && isOlderThanUpload && state.CarriesDate(it.Path) {
		step.Send.ModTime = it.Local.ModTime
	}

	if step.Send.Mode == 0 && remote.Mode != 0 {
		step.Seen.Mode = remote.Mode
		if mode := remote.newMode(record.Seen); it.Local.Mode != 0 && mode != it.Local.Mode {
			step.Apply.Mode = mode
		}
	}
	if step.Send.ModTime == 0 && remote.ModTime != 0 && state.CarriesDate(it.Path) {
		step.Seen.ModTime = remote.ModTime
		if date := remote.newDate(record.Seen); !isSameDate(date, it.Local.ModTime) {
			step.Apply.ModTime = date
		}
	}
	return step, step.Send != state.Attributes{} || step.Seen != record.Seen
}

// ChangesASide is false for a step that only brings the record up to date.
func (s AttributeStep) ChangesASide() bool {
	return s.Send != state.Attributes{} || s.Apply != state.Attributes{}
}

// AttributeSteps plans the changes of mode and date for the files whose content needs nothing. An upload can leave such
// a change, so a run does this last.
func AttributeSteps(v *state.Snapshot, logged *attributes.Table, direction state.Direction) []AttributeStep {
	awaitingRename := v.PendingDestinations()
	var steps []AttributeStep
	for i := range v.Items {
		it := &v.Items[i]
		if !it.HasSettledContent() || v.Frozen.Covers(it.Path) || awaitingRename.Covers(it.Path) {
			continue
		}
		step, isNeeded := planAttributes(it, AttributesOf(logged, v.Traits, it.Remote, it.LocalSum))
		if direction == state.ReceiveOnly {
			step.Send = state.Attributes{}
			isNeeded = step.Seen != it.Record.Seen
		}
		if direction == state.SendOnly {
			step = AttributeStep{Item: it, Send: step.Send, Seen: it.Record.Seen}
			isNeeded = step.Send != state.Attributes{}
		}
		if isNeeded {
			steps = append(steps, step)
		}
	}
	return steps
}

// AttributesOf returns what the remote says of a file, if that has the given content.
func AttributesOf(logged *attributes.Table, traits state.Traits, file *state.RemoteFile, sum state.Digest) RemoteAttributes {
	return NewRemoteAttributes(file, traits, logged.Exact(LogKey(file.RemoteName()), ContentOf(file.Size, sum)))
}

// LikelyAttributes is the logged attributes for a file that is not here. Without a listing, any other path may be vacated.
func LikelyAttributes(logged *attributes.Table, file *state.RemoteFile, sum state.Digest, listing *state.Listing) state.Attributes {
	isVacated := func(entry attributes.Entry) bool {
		if listing == nil {
			return true
		}
		there := listing.FileAt(entry.Path)
		return there == nil || there.Size != entry.Size
	}
	return logged.Likely(LogKey(file.RemoteName()), ContentOf(file.Size, sum), isVacated)
}

// ShowAttributes gives the files of a listing the modes and dates that a fetch would.
func ShowAttributes(v *state.Snapshot, logged *attributes.Table, files []state.RemoteFile) {
	for i := range files {
		file := &files[i]
		if state.IsLink(file.Mode) {
			continue
		}
		it := cmp.Or(v.ItemAt(file.Path), &state.Item{Path: file.Path})
		remote := NewRemoteAttributes(file, state.Traits{}, LikelyAttributes(logged, file, state.Digest{}, &v.Listing))
		shown := ArrivalOf(it, remote, state.Attributes{})
		file.Mode = shown.Mode
		file.Dated = shown.ModTime
	}
}
