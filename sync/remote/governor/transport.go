package governor

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"

	"hoard/sync/state"
)

// rclone's WebDAV and S3 backends have habits that no option changes. Both ignore Retry-After. After any failed upload
// WebDAV deletes the file, even if that is still the old version or somebody else's, and it drops ETags. So hoard puts a
// transport of its own beneath them.

var errDeleteAfterFailure = errors.New("a failed upload must not delete the file")

type keepsFileKey struct{}

// KeepingFileOnFailure returns the context for an upload that goes straight to its real name.
func KeepingFileOnFailure(ctx context.Context) context.Context {
	return context.WithValue(ctx, keepsFileKey{}, new(sync.Map))
}

// Transport shows the governor each answer, also those that rclone retries by itself.
type Transport struct {
	Next http.RoundTripper
}

// RoundTrip waits out any pause that the server has asked for, and then makes the request.
func (t Transport) RoundTrip(request *http.Request) (*http.Response, error) {
	ctx := request.Context()
	g := governorOf(ctx)
	if g == nil {
		return t.Next.RoundTrip(request)
	}

	err := refuseDeleteAfterUpload(request)
	if err == nil {
		err = g.pacer.awaitEndOfPause(ctx)
	}
	if errors.Is(err, state.ErrUnreachable) {
		endCall(ctx, err)
	}
	if err != nil {
		if request.Body != nil {
			_ = request.Body.Close() // Nothing has been read from it.
		}
		return nil, err
	}

	response, err := t.Next.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	switch response.StatusCode {
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		g.adapt(throttled, retryAfter(response.Header))
	case http.StatusInternalServerError, http.StatusBadGateway, http.StatusGatewayTimeout:
		g.pacer.pause(0)
	}
	if err := confirmSameETag(request, response); err != nil {
		_ = response.Body.Close() // It is of no use.
		endCall(ctx, err)
		return nil, err
	}
	return response, nil
}

// refuseDeleteAfterUpload goes by the address, since an upload in chunks rightly deletes a folder of its own first.
func refuseDeleteAfterUpload(request *http.Request) error {
	uploaded, isGuarded := request.Context().Value(keepsFileKey{}).(*sync.Map)
	if !isGuarded {
		return nil
	}

	address := request.URL.String()
	if request.Method == http.MethodPut {
		uploaded.Store(address, true)
	}
	if _, wasUploaded := uploaded.Load(address); wasUploaded && request.Method == http.MethodDelete {
		return errDeleteAfterFailure
	}
	return nil
}

type etagKey struct{}

// PinningETag returns the context for the requests that download one file. They fail with state.ErrChanged once the server
// names another version than at first.
func PinningETag(ctx context.Context) context.Context {
	return context.WithValue(ctx, etagKey{}, new(atomic.Pointer[string]))
}

func confirmSameETag(request *http.Request, response *http.Response) error {
	pinned, isPinned := request.Context().Value(etagKey{}).(*atomic.Pointer[string])
	isContent := response.StatusCode == http.StatusOK || response.StatusCode == http.StatusPartialContent
	// Apache calls an ETag weak while the file is new, and adds to it if it compresses the answer.
	etag := strings.TrimPrefix(response.Header.Get("ETag"), "W/")
	if !isPinned || request.Method != http.MethodGet || !isContent || etag == "" || response.Uncompressed {
		return nil
	}

	if !pinned.CompareAndSwap(nil, &etag) && *pinned.Load() != etag {
		return state.ErrChanged
	}
	return nil
}
