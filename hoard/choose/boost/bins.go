package boost

import "slices"

const (
	// binCount bounds the ranges that an input is cut into. A tree splits only at the cuts, so one
	// pass over a histogram finds the best split.
	binCount = 32
	// cutsPerGroup is how many cuts each of two groups of examples supplies. Together they make fewer
	// than binCount ranges.
	cutsPerGroup = binCount/2 - 1
	// quantileSample is about the most examples that are sorted to place the cuts, which need not be exact.
	quantileSample = 2000
)

// column is one input of all the examples, cut into ranges.
type column struct {
	cuts []float32 // rising; bin i holds the values up to cuts[i]
	bins []uint8   // by example
}

// quantise makes a column of each input. Half of the cuts go by the examples that happened, because
// those are few and would otherwise share a bin or two.
func quantise(examples []Example) []column {
	var all, happened []*Example
	for i := range examples {
		all = append(all, &examples[i])
		if examples[i].Happened {
			happened = append(happened, &examples[i])
		}
	}

	columns := make([]column, len(examples[0].Inputs))
	for input := range columns {
		cuts := slices.Concat(quantiles(all, input), quantiles(happened, input))
		slices.Sort(cuts)
		cuts = slices.Compact(cuts)

		bins := make([]uint8, len(examples))
		for i := range examples {
			bin, _ := slices.BinarySearch(cuts, examples[i].Inputs[input])
			bins[i] = uint8(bin)
		}
		columns[input] = column{cuts: cuts, bins: bins}
	}
	return columns
}

// quantiles divides the examples into equal shares by one input, and returns the middle value of each.
func quantiles(examples []*Example, input int) []float32 {
	if len(examples) == 0 {
		return nil
	}

	var values []float32
	stride := len(examples)/quantileSample + 1
	for i := 0; i < len(examples); i += stride {
		values = append(values, examples[i].Inputs[input])
	}
	slices.Sort(values)

	middles := make([]float32, cutsPerGroup)
	for i := range middles {
		middles[i] = values[(2*i+1)*len(values)/(2*cutsPerGroup)]
	}
	return middles
}
