package ui

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"hoard/cmd/internal/sample"
	"hoard/hoard"
	"hoard/hoard/history"
	"hoard/hoard/plan"
	"hoard/hoard/session"
	"hoard/hoard/setup"
	"hoard/hoard/site"
	"hoard/internal/testkit"
)

// markupName is a file name that would change the page's title if it were ever taken for markup.
const markupName = `<img src=x onerror="document.title='run'">.txt`

// hoardBackFromATrip returns the sample hoard and its local folder, with one conflict and one miss.
func hoardBackFromATrip(t *testing.T) (*hoard.Hoard, testkit.Dir) {
	t.Helper()
	ctx := t.Context()
	top := testkit.NewDir(t)
	local := testkit.DirAt(t, top.Path("laptop"))
	remote := testkit.DirAt(t, top.Path("nas"))
	trace := top.Path("history.csv")
	testkit.OK(t, sample.Write(remote.Top, trace, time.Now()))

	options := setup.InitOptions{Remote: remote.Top, Folder: local.Top}
	testkit.OK(t, options.Quota.UnmarshalText([]byte("3MB")))
	place, _, err := setup.Init(ctx, site.HomeAt(top.Path("home")), options)
	testkit.OK(t, err)
	h := hoard.New(place)
	t.Cleanup(func() { testkit.OK(t, h.Close()) })

	_, err = h.History.Import(ctx, trace, nil, history.ImportOptions{})
	testkit.OK(t, err)
	_, err = h.Sync(ctx, session.Options{}, plan.Options{})
	testkit.OK(t, err)

	local.Write(sample.Budget, "hotel,400\n")
	remote.Write(sample.Budget, "hotel,350\n")
	remote.Write("archive/"+markupName, "1")
	_, err = h.NoteMiss(ctx, "", "harbour", "gimp")
	testkit.OK(t, err)
	_, err = h.Reconcile(ctx, session.Options{})
	testkit.OK(t, err)

	return h, local
}

// serve runs the server until the test ends, and returns the page's address.
func serve(t *testing.T, h *hoard.Hoard) string {
	t.Helper()
	addresses := make(chan string, 1)
	ended := make(chan error, 1)
	go func() {
		ended <- Serve(t.Context(), h, 0, func(address string) { addresses <- address })
	}()

	select {
	case address := <-addresses:
		t.Cleanup(func() { testkit.OK(t, <-ended) })
		return address
	case err := <-ended:
		t.Fatalf("the server did not start: %v", err)
		return ""
	}
}

// testRequest describes a request to the test's own server. The host and the origin are only sent
// as headers, and an empty host means the server's own.
type testRequest struct {
	method, path        string
	token, host, origin string
}

// status sends the request to the server at an address, and returns the status of the answer.
func (r testRequest) status(t *testing.T, server string) int {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), r.method, server+r.path, nil)
	testkit.OK(t, err)
	request.Host = r.host
	request.Header.Set("Authorization", "Bearer "+r.token)
	request.Header.Set("Origin", r.origin)

	response, err := http.DefaultClient.Do(request)
	testkit.OK(t, err)
	testkit.OK(t, response.Body.Close())
	return response.StatusCode
}

func TestOnlyThePageItselfIsAnswered(t *testing.T) {
	h, _ := hoardBackFromATrip(t)
	server, token, _ := strings.Cut(serve(t, h), "/?token=")
	if !strings.HasPrefix(server, "http://127.0.0.1:") {
		t.Fatalf("the server is at %s, want it on loopback", server)
	}

	const pin = "/api/pin?key=travel"
	cases := []struct {
		name    string
		request testRequest
		want    int
	}{
		{
			name:    "the page's own request",
			request: testRequest{method: "GET", path: "/api/state", token: token, origin: server},
			want:    http.StatusOK,
		},
		{
			name:    "no token",
			request: testRequest{method: "GET", path: "/"},
			want:    http.StatusUnauthorized,
		},
		{
			name:    "a wrong token",
			request: testRequest{method: "GET", path: "/api/state", token: "wrong"},
			want:    http.StatusUnauthorized,
		},
		{
			name:    "another name for the server",
			request: testRequest{method: "GET", path: "/api/state", token: token, host: "rebound.example"},
			want:    http.StatusForbidden,
		},
		{
			name:    "a change from another site",
			request: testRequest{method: "POST", path: pin, token: token, origin: "http://other.example"},
			want:    http.StatusForbidden,
		},
		{
			name:    "a change with the token only in its address",
			request: testRequest{method: "POST", path: pin + "&token=" + token},
			want:    http.StatusUnauthorized,
		},
		{
			name:    "a change by GET",
			request: testRequest{method: "GET", path: pin, token: token},
			want:    http.StatusMethodNotAllowed,
		},
		{
			name:    "a path outside the hoard",
			request: testRequest{method: "POST", path: "/api/pin?key=..%2Fup", token: token},
			want:    http.StatusBadRequest,
		},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			testkit.Equal(t, "status", c.request.status(t, server), c.want)
		})
	}
}

// The empty path is the hoard's top, so a key that was taken for empty would pin everything.
func TestAKeyThatCannotBeDecodedPinsNothing(t *testing.T) {
	h, _ := hoardBackFromATrip(t)
	server, token, _ := strings.Cut(serve(t, h), "/?token=")

	request := testRequest{method: "POST", path: "/api/pin?key=100%25", token: token}
	testkit.Equal(t, "status", request.status(t, server), http.StatusBadRequest)

	profile, err := h.Profile()
	testkit.OK(t, err)
	testkit.Equal(t, "pins", profile.Pins, nil)
}
