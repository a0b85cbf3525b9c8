package likelihood

import (
	"encoding/json"
	"slices"
	"testing"

	"hoard/internal/testkit"
)

// editedPrior parses the shipped prior after a change to its file.
func editedPrior(t *testing.T, edit func(*priorFile)) (*Prior, error) {
	t.Helper()
	var file priorFile
	testkit.OK(t, json.Unmarshal(shippedPriorJSON, &file))
	edit(&file)
	edited, err := json.Marshal(file)
	testkit.OK(t, err)
	return parsePrior(edited)
}

func TestTheShippedPriorFitsTheFeaturesAndSurvivesJSON(t *testing.T) {
	shipped, err := parsePrior(shippedPriorJSON)
	testkit.OK(t, err)

	written, err := json.Marshal(shipped)
	testkit.OK(t, err)
	again, err := parsePrior(written)
	testkit.OK(t, err)
	testkit.Equal(t, "the prior", again, shipped)
	testkit.Equal(t, "its digest", again.Digest(), shipped.Digest())
}

func TestEveryFeatureHasItsOwnName(t *testing.T) {
	seen := map[string]bool{"": true}
	for f, name := range featureNames() {
		if seen[name] {
			t.Errorf("feature %d has the name %q, which is empty or taken", f, name)
		}
		seen[name] = true
	}
}

func TestAPriorForOtherFeaturesIsRefused(t *testing.T) {
	cases := []struct {
		name     string
		edit     func(*priorFile)
		mentions string
	}{
		{
			name:     "no names",
			edit:     func(f *priorFile) { f.Features = nil },
			mentions: "names 0 features",
		},
		{
			name:     "another order",
			edit:     func(f *priorFile) { slices.Reverse(f.Features[:2]) },
			mentions: `feature 0 is "heat_week", but the model's is "heat_day"`,
		},
		{
			name:     "one more",
			edit:     func(f *priorFile) { f.Features = append(f.Features, "phase_of_moon") },
			mentions: "but the model has",
		},
		{
			name:     "too few weights",
			edit:     func(f *priorFile) { f.Linear = f.Linear[:3] },
			mentions: "3 weights",
		},
		{
			name:     "a tree that reads past the end",
			edit:     func(f *priorFile) { f.Forest[7].Input[2] = uint8(featureCount) },
			mentions: "trees read",
		},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			_, err := editedPrior(t, c.edit)
			testkit.Mentions(t, err, c.mentions)
		})
	}
}

func TestTheDigestSeesChangesThatKeepTheLength(t *testing.T) {
	edits := map[string]func(*priorFile){
		"weights":    func(f *priorFile) { slices.Reverse(f.Linear) },
		"leaves":     func(f *priorFile) { slices.Reverse(f.Forest[9].Leaf[:]) },
		"thresholds": func(f *priorFile) { slices.Reverse(f.Forest[9].Threshold[:]) },
		"inputs":     func(f *priorFile) { slices.Reverse(f.Forest[9].Input[:]) },
	}
	for what, edit := range edits {
		prior, err := editedPrior(t, edit)
		testkit.OK(t, err)
		if prior.Digest() == shippedPrior().Digest() {
			t.Errorf("reordering the %s left the digest as it was", what)
		}
	}
}
