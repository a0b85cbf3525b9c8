package remote

import (
	"context"
	"errors"
	"strings"
	"testing"

	"golang.org/x/time/rate"
	"pgregory.net/rapid"

	"hoard/internal/testkit"
	"hoard/internal/tree"
)

func TestNamesSurviveRclonesEncodingBothWays(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name := strings.Join(rapid.SliceOfN(rapid.SampledFrom([]string{"a", ".", "\n", "␊", "‛", "／", "．", "␀", "\x7f", " "}), 1, 5).Draw(t, "name"), "")
		if !tree.Valid(name) {
			return
		}
		if back := decodeName(encodeName(name)); back != name {
			t.Fatalf("sent %q, and it would be listed as %q", name, back)
		}
		var n names
		if path := n.decode(name + "/" + name); !tree.Valid(path) || strings.Count(path, "/") != 1 || n.encode(path) != name+"/"+name {
			t.Fatalf("listed %q became %q, which is asked for as %q", name, path, n.encode(path))
		}
	})
}

func TestAServerThatPushesBackIsAskedAgainMoreSlowly(t *testing.T) {
	l := &link{pace: rate.NewLimiter(rate.Inf, 1)}
	asked := 0
	testkit.OK(t, l.repeatable(t.Context(), func(context.Context) error {
		if asked++; asked == 1 {
			return errors.New("429 Too Many Requests")
		}
		return nil
	}))
	testkit.Equal(t, "asked twice, and slowed", asked == 2 && l.pace.Limit() < 100, true)
}

func TestPasswordsInAConnectionStringAreNotShown(t *testing.T) {
	testkit.Equal(t, "redacted", Redact(":sftp,host=h,pass='se:cret':files"), ":sftp,...:files")
}
