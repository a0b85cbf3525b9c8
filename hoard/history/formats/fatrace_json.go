package formats

import (
	"bufio"
	"encoding/json"
	"math"
	"regexp"
	"slices"
	"strings"

	"hoard/internal/access"
)

// fatraceTypes matches the member that tells the output of fatrace --json from other JSON. Its letters are those of fatraceLine.
var fatraceTypes = regexp.MustCompile(`"types"\s*:\s*"[RCWOD+<>]+"`)

func isFatraceJSON(head []string) bool {
	return isJSON(head) && slices.ContainsFunc(head, fatraceTypes.MatchString)
}

func readFatraceJSON(c *gatherer, in *bufio.Reader) error {
	r := fatraceReader{gatherer: c, movedFrom: map[int32]string{}}
	if err := c.eachObject(in, r.readObject); err != nil {
		return err
	}
	r.clock.finish(c)
	return nil
}

func (r *fatraceReader) readObject(object jsonObject) {
	event := access.Event{
		Time:    r.clock.read(jsonText(object["timestamp"]), r.Saved),
		Path:    fatraceText(object, "path"),
		Program: access.ProgramName(fatraceText(object, "exe"), wholeCharacters(fatraceText(object, "comm"))),
		User:    jsonText(object["uid"]),
		PID:     r.processIn(object),
	}

	// Without --parents there is no list to read.
	var parents []jsonObject
	if json.Unmarshal(object["parents"], &parents) == nil && len(parents) > 0 {
		event.PPID = r.processIn(parents[0])
	}
	r.addEvents(event, strings.ToUpper(jsonText(object["types"])))
}

func (r *fatraceReader) processIn(object jsonObject) int32 {
	if pid, ok := r.parseCount(jsonText(object["pid"]), math.MaxInt32); ok {
		return int32(pid)
	}
	return 0
}

// fatraceText also reads a text that JSON would have to escape. fatrace gives that as a list of bytes, under a key that ends in _raw.
func fatraceText(object jsonObject, key string) string {
	var raw []byte
	if json.Unmarshal(object[key+"_raw"], &raw) == nil {
		return string(raw)
	}
	return jsonText(object[key])
}
