package attributes

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io/fs"
	"maps"
	"math"
	"slices"
	"testing"

	"hoard/internal/testkit"
	"hoard/internal/wire"
)

func TestASegmentGivesBackEveryFieldSortedByPath(t *testing.T) {
	first := Entry{Path: "a\xff\n"}
	second := Entry{
		Path:     "b/ü",
		Content:  Content{Size: 1 << 40, Fingerprint: math.MaxUint64},
		Set:      Set{Mode: 0o751, ModTime: -5},
		Sequence: 3,
		Written:  4,
	}

	entries, err := Decode(Encode([]Entry{second, first}))
	testkit.OK(t, err)
	testkit.Equal(t, "entries", entries, []Entry{first, second})
}

func TestASegmentCannotMakeAFileSetuid(t *testing.T) {
	entries, err := Decode(Encode([]Entry{{Path: "a", Set: Set{Mode: fs.ModeSetuid | 0o4755}}}))
	testkit.OK(t, err)
	testkit.Equal(t, "the mode", entries[0].Mode, 0o755)
}

func TestASegmentThatIsCutShortOrAlteredIsRefused(t *testing.T) {
	whole := Encode([]Entry{entryAt("a", Content{Size: 5}, 0o644)})
	for length := range whole {
		if _, err := Decode(whole[:length]); err == nil {
			t.Errorf("the first %d of %d bytes passed for a segment", length, len(whole))
		}
	}

	const trailerSize = 8 // gzip's checksum and length
	whole[len(whole)-trailerSize] ^= 1
	_, err := Decode(whole)
	testkit.ErrorIs(t, err, gzip.ErrChecksum)
}

func TestASegmentOfALaterFormatIsRefused(t *testing.T) {
	var w wire.Writer
	w.Text("hoard attributes 2")
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err := packer.Write(w.Bytes)
	testkit.OK(t, errors.Join(err, packer.Close()))

	_, err = Decode(packed.Bytes())
	testkit.ErrorIs(t, err, errUnknownFormat)
}

// copiesInMemory maps names to segments.
type copiesInMemory map[string][]byte

func (c copiesInMemory) Names() ([]string, error)         { return slices.Sorted(maps.Keys(c)), nil }
func (c copiesInMemory) Read(name string) ([]byte, error) { return c[name], nil }

func (c copiesInMemory) Write(name string, segment []byte) error {
	c[name] = segment
	return nil
}

func (c copiesInMemory) Remove(name string) error {
	delete(c, name)
	return nil
}

func TestADamagedCopyIsRemovedAndTheOthersStillCount(t *testing.T) {
	entry := entryAt("a", Content{Size: 5}, 0o755)
	copies := copiesInMemory{"damaged": []byte("x"), "whole": Encode([]Entry{entry})}

	table, err := NewLog(copies).Table()
	testkit.OK(t, err)
	testkit.Equal(t, "entries", slices.Collect(table.Entries()), []Entry{entry})
	testkit.Equal(t, "copies", slices.Collect(maps.Keys(copies)), []string{"whole"})
}

func TestTheLogIsReadAgainOnlyWhenItHasOtherCopies(t *testing.T) {
	log := NewLog(copiesInMemory{"1": Encode([]Entry{{Path: "a"}})})
	first, err := log.Table()
	testkit.OK(t, err)
	again, err := log.Table()
	testkit.OK(t, err)
	testkit.Equal(t, "the table is reused", again == first, true)

	added := entryAt("b", Content{}, 0o600)
	testkit.OK(t, log.Write("2", Encode([]Entry{added})))
	later, err := log.Table()
	testkit.OK(t, err)
	testkit.Equal(t, "the new entry", later.At("b"), added)
}
