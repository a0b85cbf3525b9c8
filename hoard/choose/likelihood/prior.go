package likelihood

import (
	"crypto/sha256"
	_ "embed"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"sync"

	"hoard/hoard/choose/boost"
)

// baseLogOdds is where a fit of the prior starts from. It is a chance of about 2%, since few files are
// needed on any one trip.
const baseLogOdds = -4

// Prior is what the model believes before it knows the user. The zero value gives every file the same
// small chance.
type Prior struct {
	linear boost.Linear
	forest boost.Forest
}

// logOdds takes the mean of two models. The trees see how features combine, and the linear model keeps
// the result smooth.
func (p *Prior) logOdds(features []float32) float32 {
	return baseLogOdds + (p.linear.Score(features)+p.forest.Score(features))/2
}

//go:embed prior.json
var shippedPriorJSON []byte

// shippedPrior panics if the program was built with a prior that does not fit it. No user can cause or
// mend that, and this package's tests catch it.
var shippedPrior = sync.OnceValue(func() *Prior {
	prior, err := parsePrior(shippedPriorJSON)
	if err != nil {
		panic(fmt.Sprintf("hoard/choose/likelihood/prior.json: %v; "+
			"fit it again with `hoard simulate fit`", err))
	}
	return prior
})

// priorFile is the stored form of a prior. The two models know a feature only by its position, so the
// file says which feature each position stood for.
type priorFile struct {
	Features []string     `json:"features"`
	Linear   boost.Linear `json:"linear"`
	Forest   boost.Forest `json:"forest"`
}

func (p *Prior) file() priorFile {
	return priorFile{
		Features: featureNames(),
		Linear:   p.linear,
		Forest:   p.forest,
	}
}

// MarshalJSON writes the form that is shipped as prior.json.
func (p *Prior) MarshalJSON() ([]byte, error) { return json.Marshal(p.file()) }

// Digest identifies the prior by a hash of its features' names and all of its numbers.
func (p *Prior) Digest() string {
	hash := sha256.New()
	// A float is printed with as many digits as tell it from every other.
	fmt.Fprint(hash, p.file())
	return hex.EncodeToString(hash.Sum(nil))
}

// parsePrior reads what MarshalJSON wrote. It refuses a prior that was fitted to other features.
func parsePrior(data []byte) (*Prior, error) {
	var file priorFile
	if err := json.Unmarshal(data, &file); err != nil {
		return nil, err
	}
	if err := file.check(); err != nil {
		return nil, err
	}
	return &Prior{linear: file.Linear, forest: file.Forest}, nil
}

func (f *priorFile) check() error {
	names := featureNames()
	for i := range min(len(f.Features), len(names)) {
		if f.Features[i] != names[i] {
			return fmt.Errorf("the prior's feature %d is %q, but the model's is %q", i, f.Features[i], names[i])
		}
	}

	switch {
	case len(f.Features) != len(names):
		return fmt.Errorf("the prior names %d features, but the model has %d", len(f.Features), len(names))
	case len(f.Linear) != len(names)+1:
		return fmt.Errorf("the prior has %d weights for %d features and a bias", len(f.Linear), len(names))
	case f.Forest.InputsNeeded() > len(names):
		return fmt.Errorf("the prior's trees read more features than the %d that it names", len(names))
	default:
		return nil
	}
}
