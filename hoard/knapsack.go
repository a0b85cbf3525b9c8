package hoard

// Selection is the files that a quota holds.
type Selection struct {
	ranking *Ranking
	quota   int64
	taken   []bool // by lot
	room    int64
}

// Has reports whether the file at a position among the ranked files is hoarded.
func (s *Selection) Has(file int) bool { return s.taken[s.ranking.lotOf[file]] }

// Choose fills a quota: unsent edits and pins first, then the rest by value a byte.
func (r *Ranking) Choose(quota int64) *Selection {
	s := &Selection{ranking: r, quota: quota, taken: make([]bool, len(r.lots)), room: quota}
	// Unsent edits stay whatever they weigh, but one huge upload that keeps failing must not empty
	// the hoard, so beyond half the quota they are not charged.
	var unsent int64
	for at := 0; at < len(r.lots) && r.lots[at].reason == Unsent; at++ {
		s.taken[at], unsent = true, unsent+r.lots[at].size
	}
	s.room -= min(unsent, quota/2)
	s.fill(func(l *lot) bool { return l.reason < Relative })
	reserved := s.room / 2 // relatives are a guess, and get at most half of what is left
	s.room -= reserved
	s.fill(func(l *lot) bool { return l.reason == Relative })
	s.room += reserved
	s.secureHabits()
	fixed := append([]bool(nil), s.taken...)
	room := s.room
	s.fill(func(l *lot) bool { return l.reason <= NeverUsed })
	s.swapLast(fixed)
	s.preferLocal(fixed, room)
	return s
}

// fill takes, in order, each wanted lot that fits.
func (s *Selection) fill(wanted func(*lot) bool) {
	for at := range s.ranking.lots {
		if l := &s.ranking.lots[at]; !s.taken[at] && l.size <= s.room && wanted(l) {
			s.taken[at], s.room = true, s.room-l.size
		}
	}
}

// secureHabits takes the files in daily use that would fit if never-opened files did not compete.
// However many of those there are, each is only a guess.
func (s *Selection) secureHabits() {
	room := s.room
	for at, l := range s.ranking.lots {
		if !s.taken[at] && l.reason < NeverUsed && l.size <= room {
			if room -= l.size; l.reason == Habit {
				s.taken[at], s.room = true, s.room-l.size
			}
		}
	}
}

// swapLast trades the last large pick for later, smaller ones, if they are worth more together.
func (s *Selection) swapLast(fixed []bool) {
	lots, last := s.ranking.lots, -1
	for at := 0; at < len(lots) && (s.taken[at] || lots[at].reason.tier() < Habit); at++ {
		if s.taken[at] && !fixed[at] {
			last = at
		}
	}
	if last < 0 {
		return
	}
	var instead []int
	room, gain := s.room+lots[last].size, -lots[last].value
	for at := last + 1; at < len(lots) && lots[at].reason <= NeverUsed; at++ {
		if !s.taken[at] && lots[at].size <= room {
			instead, room, gain = append(instead, at), room-lots[at].size, gain+lots[at].value
		}
	}
	if gain > 0 {
		s.taken[last], s.room = false, room
		for _, at := range instead {
			s.taken[at] = true
		}
	}
}

// preferLocal keeps the hoard as it is when the new choice is worth no more. Filling greedily is
// not exact, so without this two runs could trade the same files back and forth.
func (s *Selection) preferLocal(fixed []bool, room int64) {
	r := s.ranking
	kept := &Selection{ranking: r, quota: s.quota, taken: fixed, room: room}
	kept.fill(func(l *lot) bool { return l.reason <= NeverUsed && r.files[l.first].IsLocal })
	kept.fill(func(l *lot) bool { return l.reason <= NeverUsed })
	var gain float64
	for at := range r.lots {
		if s.taken[at] && !kept.taken[at] {
			gain += r.lots[at].value
		} else if kept.taken[at] && !s.taken[at] {
			gain -= r.lots[at].value
		}
	}
	if gain <= 0 && kept.room < room && r.anyLocal() {
		*s = *kept
	}
}

func (r *Ranking) anyLocal() bool {
	for i := range r.files {
		if r.files[i].IsLocal {
			return true
		}
	}
	return false
}

// need returns how many of the files the trip is expected to want.
func (r *Ranking) need() (files float64) {
	for i, chance := range r.chances {
		if r.reasons[i] != Gone {
			files += float64(chance)
		}
	}
	return files
}

// Coverage returns the share of the trip's need that the selection is expected to meet.
func (s *Selection) Coverage() float64 {
	need := s.ranking.need()
	if need == 0 {
		return 1
	}
	var met float64
	for i, chance := range s.ranking.chances {
		if s.ranking.reasons[i] != Gone && s.Has(i) {
			met += float64(chance)
		}
	}
	return met / need
}

// Point is the coverage that a quota is expected to reach.
type Point struct {
	Coverage float64 `json:"coverage"`
	Quota    int64   `json:"quota"`
}

// QuotasFor returns the quota that reaches each of the rising coverages. Those that excluded files
// put out of reach are left out.
func (r *Ranking) QuotasFor(coverages ...float64) []Point {
	need, met := r.need(), 0.0
	points := []Point{}
	var size int64
	for _, l := range r.lots {
		if l.reason > NeverUsed {
			break
		}
		size += l.size
		for i := l.first; i >= 0; i = r.next[i] {
			met += float64(r.chances[i])
		}
		for len(coverages) > 0 && met >= coverages[0]*need*(1-1e-9) {
			points, coverages = append(points, Point{coverages[0], size}), coverages[1:]
		}
	}
	return points
}

// QuotaNeeded returns, for each file, the quota from which it and all that outranks it fit.
func (r *Ranking) QuotaNeeded() []int64 {
	needed := make([]int64, len(r.files))
	var size int64
	for _, l := range r.lots {
		size += l.size
		for i := l.first; i >= 0; i = r.next[i] {
			needed[i] = size
		}
	}
	return needed
}
