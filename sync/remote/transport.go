package remote

import (
	"context"
	"errors"
	"net/http"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/lib/rest"

	"hoard/sync/state"
)

// rclone's WebDAV and S3 backends have habits that no option changes. Both ignore Retry-After. After any failed upload
// WebDAV deletes the file, even if that is still the old version or somebody else's, and it drops ETags. So hoard puts a
// transport of its own beneath them.

var errDeleteAfterFailure = errors.New("a failed upload must not delete the file")

// transportMu is needed because wrappers such as crypt share one backend between all who open them.
var transportMu sync.Mutex

// installTransport does nothing for other kinds of storage. It returns an error if this version of rclone keeps its HTTP
// client elsewhere.
func installTransport(storage fs.Fs) error {
	var client *http.Client
	switch kindOf(storage) {
	case kindWebDAV:
		client = privateField[http.Client](privateField[rest.Client](storage, "srv"), "c")
	case kindS3:
		client = privateField[http.Client](storage, "srv")
	default:
		return nil
	}
	if client == nil {
		return errors.New("this build of hoard does not fit its version of rclone; please report that")
	}

	transportMu.Lock()
	defer transportMu.Unlock()
	if _, isInstalled := client.Transport.(linkTransport); !isInstalled {
		client.Transport = linkTransport{next: client.Transport}
	}
	return nil
}

// privateField returns a field of type *Field from the struct that owner points to, or nil if it has no such field.
func privateField[Field, Owner any](owner Owner, name string) *Field {
	structure := reflect.Indirect(reflect.ValueOf(owner))
	if structure.Kind() != reflect.Struct {
		return nil
	}
	field := structure.FieldByName(name)
	if !field.IsValid() || field.Type() != reflect.TypeFor[*Field]() {
		return nil
	}
	return (*Field)(field.UnsafePointer())
}

type keepsFileKey struct{}

// keepingFileOnFailure returns the context for an upload that goes straight to its real name.
func keepingFileOnFailure(ctx context.Context) context.Context {
	return context.WithValue(ctx, keepsFileKey{}, new(sync.Map))
}

// linkTransport shows the link each answer, also those that rclone retries by itself.
type linkTransport struct {
	next http.RoundTripper
}

func (t linkTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	ctx := request.Context()
	l := linkOf(ctx)
	if l == nil {
		return t.next.RoundTrip(request)
	}

	err := refuseDeleteAfterUpload(request)
	if err == nil {
		err = l.pacer.awaitEndOfPause(ctx)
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

	response, err := t.next.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	switch response.StatusCode {
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		l.adapt(throttled, retryAfter(response.Header))
	case http.StatusInternalServerError, http.StatusBadGateway, http.StatusGatewayTimeout:
		l.pacer.pause(0)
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

// pinningETag returns the context for the requests that download one file. They fail with state.ErrChanged once the server
// names another version than at first.
func pinningETag(ctx context.Context) context.Context {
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
