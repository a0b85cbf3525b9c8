package likelihood

import "hoard/cluster"

// ownWriteSlack is how long after a file's last use a modification is still taken for part of that use.
// It allows for a save that was not recorded, and for the remote's clock.
const ownWriteSlack = hourNanos

// describer turns the files of a snapshot into vectors. It reuses its memory from one file to the next,
// so each goroutine needs its own.
type describer struct {
	*snapshot
	neighbours []cluster.Neighbour // of the last file described that had been used
}

// describe fills in every feature of one file.
func (d *describer) describe(file int, v *vector) {
	own := d.tallyOf(file)
	*v = vector{
		heatDay:     own.day,
		heatWeek:    own.week,
		heatMonth:   own.month,
		idleDays:    own.idle,
		idleHours:   24 * neverUsed,
		modifiedAge: d.modifiedAge(file),
		fileSize:    float32(d.files[file].Size),
		pace:        d.pace,
		returnRate:  d.returnRate,
		tripDays:    d.tripDays,
	}
	d.describeGroups(d.groups[file], &own, v)

	if own.used > 0 {
		id, _ := d.catalog.ID(file) // A file that was used has a number.
		d.describeUse(file, id, v)
		d.describeRelations(id, v)
	}
}

// describeGroups takes the file's own share out of each group, so that its use is not counted twice.
func (s *snapshot) describeGroups(groups groupNumbers, own *tally, v *vector) {
	folder := &s.folders[groups.folder]
	v[folderWeek] = (folder.week - own.week) / folder.files
	v[folderMonth] = (folder.month - own.month) / folder.files
	v[folderIdle] = folder.idle
	v[folderFiles] = folder.files
	v[folderUsed] = (folder.used - own.used) / folder.files
	v[folderReuse] = folder.reuseWithout(own)
	v[folderChanges] = (folder.changes - own.changes) / folder.files

	area := &s.areas[s.parents[groups.folder]]
	v[areaWeek] = (area.week - own.week) / area.files

	fileType := &s.types[groups.fileType]
	v[typeWeek] = (fileType.week - own.week) / fileType.files
	v[typeReuse] = fileType.reuseWithout(own)

	kind := &s.kinds[groups.kind]
	v[kindWeek] = (kind.week - own.week) / kind.files
	v[kindMonth] = (kind.month - own.month) / kind.files

	v[namesakeWeek] = s.namesakes[groups.namesakes].without(own.week)
}

// describeUse fills in the features that only a file that was used has.
func (s *snapshot) describeUse(file int, id cluster.File, v *vector) {
	uses := s.log.UsesBefore(id, s.day)
	v[daysUsed] = float32(len(uses)) + float32(s.log.DroppedDays(id))
	v[knownDays] = float32(s.day - s.log.FirstDay(id))
	v[regularity] = (v[daysUsed] - 1) / v[knownDays]
	for _, use := range uses {
		if use.Wrote {
			v[writeShare] += 1 / float32(len(uses))
		}
	}

	last := uses[len(uses)-1]
	lastTime := s.log.Time(last)
	v[lastCount] = float32(last.Count)
	v[idleHours] = float32(s.activeTimeSince(lastTime) / hourNanos)
	if len(uses) > 1 {
		v[lastGap] = float32(last.Day - uses[len(uses)-2].Day)
	}
	if s.modTime(file) > lastTime+ownWriteSlack {
		v[changedSinceUse] = 1
	}
}

// describeRelations says what the files that are used together with one have been doing lately.
func (d *describer) describeRelations(id cluster.File, v *vector) {
	v[clusterWeek] = d.clusterWeek[id]
	v[clusterAwake] = d.clusterAwake[id]
	for _, use := range d.log.UsesBefore(id, d.day) {
		v[sameDays] += d.dayLikeness[use.Day]
	}

	d.neighbours = d.log.Neighbours(d.neighbours[:0], id, d.day)
	var totalWeight float32
	for _, neighbour := range d.neighbours {
		other := &d.own[neighbour.File]
		if neighbour.Pairings > 0 {
			v[pairedBest] = max(v[pairedBest], other.week)
		}
		if !d.log.UsesClusters() {
			continue
		}

		// The weight goes by distance alone. A link's strength counts all of its samples, which would
		// tell a past snapshot about its future.
		weight := 1 / (1 + neighbour.Distance)
		totalWeight += weight
		v[neighbourMean] += weight * other.week
		v[neighbourReuse] += weight * other.reused
		v[neighbourBest] = max(v[neighbourBest], weight*other.day)
	}
	if totalWeight > 0 {
		v[neighbourMean] /= totalWeight
		v[neighbourReuse] /= totalWeight
	}
}
