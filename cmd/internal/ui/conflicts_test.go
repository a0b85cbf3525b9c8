package ui

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"hoard/cmd/internal/sample"
	"hoard/hoard/session"
	"hoard/internal/testkit"
)

// conflictRow is what the page reads of a conflict.
type conflictRow struct {
	Name string `json:"name"`
	Key  string `json:"key"`
	Copy string `json:"copy"`
}

func fetchConflictRows(t *testing.T, server, token string) []conflictRow {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, server+"/api/state", nil)
	testkit.OK(t, err)
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	testkit.OK(t, err)
	defer response.Body.Close()

	var state struct {
		Conflicts []conflictRow `json:"conflicts"`
	}
	testkit.OK(t, json.NewDecoder(response.Body).Decode(&state))
	return state.Conflicts
}

func TestEachRowResolvesItsOwnConflictWhenTwoShareAPath(t *testing.T) {
	for _, chosen := range []int{0, 1} {
		h, local := hoardBackFromATrip(t)
		local.Write(sample.Budget, "hotel,5000\n")
		testkit.DirAt(t, h.Settings.Remote).Write(sample.Budget, "hotel,60000\n")
		_, err := h.Reconcile(t.Context(), session.Options{})
		testkit.OK(t, err)

		server, token, _ := strings.Cut(serve(t, h), "/?token=")
		rows := fetchConflictRows(t, server, token)
		if len(rows) != 2 || rows[0].Name != rows[1].Name {
			t.Fatalf("want two conflicts on one path, got %+v", rows)
		}

		query := url.Values{"key": {rows[chosen].Key}, "answer": {"mine"}}
		request := testRequest{method: "POST", path: "/api/conflict?" + query.Encode(), token: token}
		testkit.Equal(t, "status", request.status(t, server), http.StatusOK)

		other := rows[1-chosen]
		testkit.Equal(t, "rows left", fetchConflictRows(t, server, token), []conflictRow{other})
		testkit.Equal(t, "the chosen row's copy is here", local.Has(rows[chosen].Copy), false)
		testkit.Equal(t, "the other row's copy is here", local.Has(other.Copy), true)
	}
}
