package ui

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"

	"hoard/hoard"
	"hoard/internal/text"
	"hoard/internal/tree"
)

// maxRows is the most that the page is sent of any list, so that it stays quick in a hoard of any size. More tiles or rows
// could not be told apart.
const maxRows = 120

// routes lists all that the server answers. A route that is about one path takes it as "key".
func (s *server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /{$}", pageHandler())

	mux.Handle("GET /api/state", jsonHandler(s.base, s.getState))
	mux.Handle("GET /api/folder", jsonHandler(s.base, s.getFolder))
	mux.Handle("GET /api/search", jsonHandler(s.base, s.getSearch))
	mux.Handle("GET /api/why", jsonHandler(s.base, s.getWhy))
	mux.Handle("GET /api/difference", jsonHandler(s.base, getDifference))
	mux.Handle("GET /api/run", jsonHandler(s.base, s.runner.getRun))

	mux.Handle("POST /api/run", jsonHandler(s.base, s.runner.postRun))
	mux.Handle("POST /api/pin", changeHandler(s.base, postPin))
	mux.Handle("POST /api/unpin", changeHandler(s.base, postUnpin))
	mux.Handle("POST /api/project", changeHandler(s.base, s.postProject))
	mux.Handle("POST /api/quota", changeHandler(s.base, postQuota))
	mux.Handle("POST /api/miss", changeHandler(s.base, postMiss))
	mux.Handle("POST /api/conflict", changeHandler(s.base, postConflict))
	return mux
}

// request is one call to the API.
type request struct {
	*http.Request

	// hoard has the settings as they are now. It shares its state with the server's, so it must not
	// be closed.
	hoard *hoard.Hoard

	// path is what the key names. With no key it is empty, which means the hoard's top.
	path string
}

func newRequest(base *hoard.Hoard, r *http.Request) (request, error) {
	key := r.FormValue("key")
	path, err := url.PathUnescape(key)
	if err != nil {
		return request{}, fmt.Errorf("%q is not the key of a path: %w", key, err)
	}

	h, err := base.Reopen()
	if err != nil {
		return request{}, err
	}
	// The user is looking at the page, and would not see a question at the terminal.
	h.Interactive = false

	return request{Request: r, hoard: h, path: path}, nil
}

// jsonHandler sends the result of a function as JSON. An error is sent as plain text with the status
// 400, and the page shows that text to the user.
func jsonHandler[T any](base *hoard.Hoard, respond func(request) (T, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, httpRequest *http.Request) {
		r, err := newRequest(base, httpRequest)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		result, err := respond(r)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}

		w.Header().Set("Content-Type", "application/json")
		// This fails only if the page has gone.
		_ = json.NewEncoder(w).Encode(result)
	})
}

// changeHandler is jsonHandler for a change, which has no result but an empty object.
func changeHandler(base *hoard.Hoard, change func(request) error) http.Handler {
	return jsonHandler(base, func(r request) (struct{}, error) {
		return struct{}{}, change(r)
	})
}

// label is a path as the page gets it. A file name may hold bytes that JSON cannot, so the page shows
// Name, which is escaped for reading, and hands back Key, from which the exact path can be had.
type label struct {
	Name string `json:"name"`
	Key  string `json:"key"`
}

// fullLabel shows the whole of a path.
func fullLabel(path string) label {
	return label{Name: text.Safe(path), Key: url.PathEscape(path)}
}

// shortLabel shows only the last name of a path.
func shortLabel(path string) label {
	return label{Name: text.Safe(tree.Base(path)), Key: url.PathEscape(path)}
}
