package formats

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const badCount skipReason = "a size or process id is not clearly a whole number (write it in plain digits, such as 1200)"

// wordsForNoValue is what spreadsheets and scripts write in a cell that has no value.
var wordsForNoValue = []string{"", "-", "na", "n/a", "#n/a", "null", "none", "nan"}

// parseCount reads a whole number from zero to limit. A cell with no value gives zero.
func (c *gatherer) parseCount(cell string, limit int64) (int64, bool) {
	if cell == "" {
		return 0, true
	}
	if n, err := strconv.ParseInt(cell, 10, 64); err == nil {
		return n, 0 <= n && n <= limit
	}

	cell = bareCell(cell)
	if slices.Contains(wordsForNoValue, strings.ToLower(cell)) {
		return 0, true
	}
	// Beyond this, a float no longer has every whole number.
	const maxExact = 1 << 53
	n, err := strconv.ParseFloat(c.plainNumber(cell), 64)
	return int64(n), err == nil && n == math.Trunc(n) && 0 <= n && n <= float64(min(limit, maxExact))
}

// bareCell drops padding, and the apostrophe with which a spreadsheet marks a number as text.
func bareCell(cell string) string {
	return strings.TrimPrefix(strings.TrimSpace(cell), "'")
}

// groupedNumber captures the whole part of a number whose digits are in groups, its first mark, and its fraction.
var groupedNumber = regexp.MustCompile(`^([1-9]\d{0,2}([ ,.'’\x{a0}\x{202f}])\d{3}(?:[ ,.'’\x{a0}\x{202f}]\d{3})*)([.,]\d+)?$`)

// plainNumber rewrites a number for package strconv, with no marks between thousands and with a decimal point. A lone
// mark, as in 1,200 or 1.200, could be either kind. If it is not the file's mark for thousands, the result is empty.
func (c *gatherer) plainNumber(cell string) string {
	if match := groupedNumber.FindStringSubmatch(cell); match != nil {
		whole, mark, fraction := match[1], match[2], match[3]
		isLone := strings.Count(whole, mark) == 1 && fraction == "" && strings.ContainsAny(mark, ".,")
		cell = strings.ReplaceAll(whole, mark, "") + fraction
		if isLone && !strings.ContainsAny(cell, ".,") && (mark == ".") != c.hasDecimalCommas {
			return ""
		}
	}
	return strings.Replace(cell, ",", ".", 1)
}

// atoi reads digits that a pattern has matched. It gives zero for anything else, which is what an
// optional part that is absent should count as.
func atoi(s string) int {
	n, _ := strconv.Atoi(s)
	return n
}
