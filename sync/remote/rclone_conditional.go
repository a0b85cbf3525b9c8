package remote

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/hash"

	"hoard/sync/state"
)

// A conditional write has the server itself refuse an upload over a file that has changed. Of rclone's
// backends only S3 offers one. Servers that speak S3 may honour the condition, ignore it or reject it, so
// it adds to hoard's own checks and must never be what keeps a file from being sent.

const (
	// maxConditionalUpload is the size from which rclone uploads in parts, by default. The condition would
	// then go with the request that joins them, which cannot be tried out beforehand.
	maxConditionalUpload = 200 << 20

	// impossibleETag has the form of a real one, which a strict server insists on.
	impossibleETag = "00000000000000000000000000000000"
)

// conditionAnswer is what the outcome of a request says about its condition.
type conditionAnswer uint8

const (
	conditionBlameless conditionAnswer = iota // the request succeeded, or failed for another reason
	conditionFailed                           // the object is not as the condition asks
	conditionRaced                            // another write to the object was under way
	conditionRejected                         // the server seems not to take conditions
)

// statusError is how the S3 library gives the HTTP status of an answer.
type statusError interface {
	error
	HTTPStatusCode() int
}

func answerTo(err error) conditionAnswer {
	answer, ok := errors.AsType[statusError](err)
	if !ok {
		return conditionBlameless
	}

	switch answer.HTTPStatusCode() {
	case http.StatusPreconditionFailed, http.StatusNotFound:
		return conditionFailed
	case http.StatusConflict:
		return conditionRaced
	case http.StatusNotImplemented, http.StatusBadRequest, http.StatusForbidden:
		return conditionRejected
	default:
		return conditionBlameless
	}
}

func ifMatch(etag string) fs.OpenOption {
	return &fs.HTTPOption{Key: "If-Match", Value: `"` + etag + `"`}
}

// conditionFor returns the condition under which an update may be made, or nil if there is none.
func (b *backend) conditionFor(ctx context.Context, u update) fs.OpenOption {
	if b.profile.bucket == nil || b.rejectsConditions.Load() {
		return nil
	}
	if u.old == nil {
		return &fs.HTTPOption{Key: "If-None-Match", Value: "*"}
	}

	etag := b.etagOf(ctx, u.old)
	if etag == "" {
		return nil
	}
	return ifMatch(etag)
}

// etagOf returns what is likely to be an object's ETag, or "". rclone shows one only as the object's MD5,
// which it is not for an object that was uploaded in parts.
func (b *backend) etagOf(ctx context.Context, object fs.Object) string {
	if b.profile.bucket == nil {
		return ""
	}
	// Without one, the version has to do.
	sum, _ := ask(ctx, b.link, quick, func(ctx context.Context) (string, error) {
		return fs.UnWrapObject(object).Hash(ctx, hash.MD5)
	})
	return sum
}

// provenConditions is conditionFor for an upload that cannot be repeated. It gives the condition only
// once the server has shown that it would accept it.
func (b *backend) provenConditions(ctx context.Context, u update) []fs.OpenOption {
	condition := b.conditionFor(ctx, u)
	if condition == nil || u.upload.Size >= maxConditionalUpload {
		return nil
	}
	if !b.honoursConditions.get(func() bool { return b.refusesImpossibleWrite(ctx) }) {
		return nil
	}
	if u.old != nil && !b.meetsCondition(ctx, u.old, condition) {
		return nil
	}
	return []fs.OpenOption{condition}
}

// refusesImpossibleWrite makes a write whose condition cannot hold, and reports whether it fails for that.
func (b *backend) refusesImpossibleWrite(ctx context.Context) bool {
	name := Staging + "/" + rand.Text()
	empty := state.Upload{Content: strings.NewReader(""), Modified: time.Now()}

	_, err := b.send(ctx, outgoing{name: name, upload: empty}, ifMatch(impossibleETag))
	if err == nil {
		_ = b.Remove(ctx, name) // A later run sweeps up what this leaves.
	}
	return answerTo(err) == conditionFailed
}

// meetsCondition reports whether the start of an object can be read under a condition.
func (b *backend) meetsCondition(ctx context.Context, object fs.Object, condition fs.OpenOption) bool {
	stored := fs.UnWrapObject(object)
	options := []fs.OpenOption{condition}
	if stored.Size() > 0 {
		options = append(options, &fs.RangeOption{Start: 0, End: 0})
	}

	err := b.link.do(ctx, quick, func(ctx context.Context) error {
		content, err := stored.Open(ctx, options...)
		if err != nil {
			return err
		}
		return content.Close()
	})
	return err == nil
}
