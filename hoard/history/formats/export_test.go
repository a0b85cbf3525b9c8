package formats

import (
	"encoding/csv"
	"strings"
	"testing"

	"hoard/internal/access"
	"hoard/internal/testkit"
	"hoard/internal/tree"
)

// survivesExport reports whether a name is one that a trace promises to carry.
func survivesExport(name string) bool {
	const longestPath = 4096
	isInHoard := tree.Valid(name) && !tree.IsReserved(name)
	isBlank := strings.TrimSpace(name) == ""
	hasCRLF := strings.Contains(name, "\r\n") // A CSV reader turns this into a bare newline.
	return isInHoard && !isBlank && !hasCRLF && len(name) <= longestPath
}

func FuzzExportReadsBackAndIsNoFormula(f *testing.F) {
	formulas := []string{"=cmd|' /C calc'!A0", "+1", "-x", "@y", "'=q"}
	awkwardInCSV := []string{" padded ", "a,b\"c", "new\nline,,,,,,,,,"}
	tidiedByImport := []string{`back\slash`, "\xff", "c:", "~", "file://x"}
	for _, seeds := range [][]string{formulas, awkwardInCSV, tidiedByImport} {
		for _, seed := range seeds {
			f.Add(seed)
		}
	}

	f.Fuzz(func(t *testing.T, name string) {
		if !survivesExport(name) {
			return
		}
		events := []access.Event{{
			Time:    1773446400e9 + 5,
			Op:      access.Rename,
			Path:    name,
			To:      name,
			Size:    7,
			PID:     1,
			PPID:    2,
			Program: "=x",
			User:    "'-u",
		}}

		var trace strings.Builder
		writer := NewWriter(&trace)
		testkit.OK(t, writer.Write(events))
		testkit.OK(t, writer.Flush())

		rows, err := csv.NewReader(strings.NewReader(trace.String())).ReadAll()
		testkit.OK(t, err)
		for _, cell := range rows[1] {
			if looksLikeFormula(cell) {
				t.Errorf("a spreadsheet would run the cell %q", cell)
			}
		}
		testkit.Equal(t, "read back", mustRead(t, trace.String(), Options{}).Events(), events)

		decoded, err := access.Decode(nil, access.Encode(events))
		testkit.OK(t, err)
		testkit.Equal(t, "unpacked", decoded, events)
	})
}
