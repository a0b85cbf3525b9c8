package contents

import (
	"cmp"
	"maps"
	"slices"

	"hoard/internal/wire"
)

const (
	// savedForm must be raised whenever Parse would find something else in the same bytes.
	savedForm = 2
	// maxSpare is how many bytes are kept about files that the latest plan did not ask for. Another profile, or a plan for an
	// earlier day, may want them.
	maxSpare = 2 << 20
)

// Version tells one content of a file from another.
type Version struct {
	Size    int64
	ModTime int64
}

// Cache holds what has been found in files, so that each version is read once. It is not safe for concurrent use.
type Cache struct {
	entries map[string]*entry // by path
}

type entry struct {
	version Version
	packed  []byte
	content *Content // nil until it is asked for
}

// LoadCache reads what Save returned. It is only a cache, so anything that it cannot use gives an empty one.
func LoadCache(saved []byte) *Cache {
	c := &Cache{entries: map[string]*entry{}}
	r := wire.NewReader(saved)
	if r.Int() != savedForm {
		return c
	}
	for r.More() {
		path := r.Text()
		version := Version{Size: r.Int(), ModTime: r.Int()}
		c.entries[path] = &entry{version: version, packed: r.Part()}
	}
	if r.Err() != nil {
		clear(c.entries)
	}
	return c
}

// Get returns what was last found at a path, and whether that was in the given version.
func (c *Cache) Get(path string, version Version) (content Content, isCurrent bool) {
	e := c.entries[path]
	if e == nil {
		return Content{}, false
	}
	if e.content == nil {
		e.content = new(unpack(e.packed))
	}
	return *e.content, e.version == version
}

// Put notes what was found in one version of a file.
func (c *Cache) Put(path string, version Version, content Content) {
	c.entries[path] = &entry{version: version, packed: pack(content), content: &content}
}

// Save returns all that has been asked for or put, and the latest of the rest.
func (c *Cache) Save() []byte {
	paths := slices.SortedFunc(maps.Keys(c.entries), func(a, b string) int {
		return cmp.Or(cmp.Compare(c.entries[b].version.ModTime, c.entries[a].version.ModTime), cmp.Compare(a, b))
	})

	var w wire.Writer
	w.Int(savedForm)
	spare := 0
	for _, path := range paths {
		e := c.entries[path]
		if e.content == nil {
			spare += len(path) + len(e.packed)
			if spare > maxSpare {
				continue
			}
		}
		w.Text(path)
		w.Int(e.version.Size)
		w.Int(e.version.ModTime)
		w.Part(e.packed)
	}
	return w.Bytes
}

func pack(content Content) []byte {
	var w wire.Writer
	w.Len(len(content.Mentions))
	for _, mention := range content.Mentions {
		w.Text(mention.Text)
		w.Int(int64(mention.Form))
	}
	w.Len(len(content.Tracked))
	for _, path := range content.Tracked {
		w.Text(path)
	}
	w.Bool(content.IsIndex)
	w.Text(content.Target)
	return w.Bytes
}

// unpack takes damaged bytes for a file that could not be understood, which is the careful reading.
func unpack(packed []byte) Content {
	var content Content
	r := wire.NewReader(packed)
	for range r.Len() {
		content.Mentions = append(content.Mentions, Mention{Text: r.Text(), Form: Form(r.Int())})
	}
	for range r.Len() {
		content.Tracked = append(content.Tracked, r.Text())
	}
	content.IsIndex = r.Bool()
	content.Target = r.Text()
	if r.Err() != nil {
		return Content{}
	}
	return content
}
