package formats

import "time"

const (
	// undatedBefore divides real times from those that count from the start of a log. No real access
	// dates from the first year of Unix time.
	undatedBefore = 365 * nanosPerDay

	// midnightJump is how far the time of day must go back to show that midnight has passed. Lines from
	// several processes can be a little out of order.
	midnightJump = nanosPerDay / 2

	// savedSlack is how long after its file was saved a log may seem to end. It allows for file systems
	// that keep coarse times.
	savedSlack = time.Minute
)

// datingAdvice is for a log whose lines get other dates once its file has changed, and so are not known again.
const datingAdvice = "to import a growing log more than once, record it with `strace -ttt` or `fatrace -tt`"

// dayClock dates a log that gives only times of day, as strace and fatrace can. While the log is read, it
// counts the midnights that pass and gives times from the start of the first day. At the end it moves them
// all, so that the log ends on the last day that allows it to end before its file was saved.
type dayClock struct {
	started   bool  // A time of day has been read.
	undated   bool  // A line with no time has been read.
	last      int64 // the latest time of day, in nanoseconds since midnight
	midnights int64
}

// read returns the time of a line whose stamp is HH:MM:SS with any fraction, or Unix seconds. A line with
// no stamp, or with a relative one, gets the time at which the file was saved.
func (d *dayClock) read(stamp string, saved time.Time) int64 {
	isTimeOfDay := len(stamp) >= len(time.TimeOnly) && stamp[2] == ':'
	if !isTimeOfDay {
		nanos, ok := parseUnixTime(stamp)
		if !ok || nanos < undatedBefore {
			d.undated = true
			return saved.UnixNano()
		}
		return nanos
	}

	now := sinceMidnight(stamp)
	if d.started && now < d.last-midnightJump {
		d.midnights++
	}
	d.started = true
	d.last = now
	return d.midnights*nanosPerDay + now
}

// sinceMidnight reads HH:MM:SS with any fraction as nanoseconds.
func sinceMidnight(stamp string) int64 {
	hours := time.Duration(atoi(stamp[0:2])) * time.Hour
	minutes := time.Duration(atoi(stamp[3:5])) * time.Minute

	// If the seconds cannot be read, the minute is near enough.
	nanos, _ := parseUnixTime(stamp[6:])
	return int64(hours+minutes) + nanos
}

// finish dates the gatherer's events. It must follow the last line.
func (d *dayClock) finish(c *gatherer) {
	if !d.started {
		if d.undated {
			c.note("the log has no times, so it is dated by when the file was last changed; " + datingAdvice)
		}
		return
	}

	year, month, day := c.Saved.In(c.Location).Date()
	lastDay := time.Date(year, month, day, 0, 0, 0, 0, c.Location).UnixNano()
	if lastDay+d.last > c.Saved.Add(savedSlack).UnixNano() {
		lastDay -= nanosPerDay
	}

	firstDay := lastDay - d.midnights*nanosPerDay
	c.events.retime(func(nanos int64) int64 {
		if nanos >= undatedBefore {
			return nanos
		}
		return max(firstDay+nanos, 0)
	})
	c.note("the log has times of day but no dates, so it is taken to end when the file was last changed; " + datingAdvice)
}
