package rclone

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"time"

	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/hash"

	"hoard/sync/remote/driver"
	"hoard/sync/remote/governor"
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
func (p *updater) conditionFor(ctx context.Context, u update) fs.OpenOption {
	if p.profile.bucket == nil || p.rejectsConditions.Load() {
		return nil
	}
	if u.old == nil {
		return &fs.HTTPOption{Key: "If-None-Match", Value: "*"}
	}

	etag := p.etagOf(ctx, u.old)
	if etag == "" {
		return nil
	}
	return ifMatch(etag)
}

// etagOf returns what is likely to be an object's ETag, or "". rclone shows one only as the object's MD5,
// which it is not for an object that was uploaded in parts.
func (s *server) etagOf(ctx context.Context, object fs.Object) string {
	if s.profile.bucket == nil {
		return ""
	}
	// Without one, the version has to do.
	sum, _ := governor.Ask(ctx, s.governor, governor.Quick, func(ctx context.Context) (string, error) {
		return fs.UnWrapObject(object).Hash(ctx, hash.MD5)
	})
	return sum
}

// provenConditions is conditionFor for an upload that cannot be repeated. It gives the condition only
// once the server has shown that it would accept it.
func (p *updater) provenConditions(ctx context.Context, u update) []fs.OpenOption {
	condition := p.conditionFor(ctx, u)
	if condition == nil || u.upload.Size >= maxConditionalUpload {
		return nil
	}
	if !p.honoursConditions.get(func() bool { return p.refusesImpossibleWrite(ctx) }) {
		return nil
	}
	if u.old != nil && !p.meetsCondition(ctx, u.old, condition) {
		return nil
	}
	return []fs.OpenOption{condition}
}

// refusesImpossibleWrite makes a write whose condition cannot hold, and reports whether it fails for that.
func (p *updater) refusesImpossibleWrite(ctx context.Context) bool {
	name := driver.Staging + "/" + rand.Text()

	_, err := p.writer.send(ctx, outgoing{name: name, upload: state.UploadOf(nil, time.Now())}, ifMatch(impossibleETag))
	if err == nil {
		_ = p.writer.Remove(ctx, name) // A later run sweeps up what this leaves.
	}
	return answerTo(err) == conditionFailed
}

// meetsCondition reports whether the start of an object can be read under a condition.
func (s *server) meetsCondition(ctx context.Context, object fs.Object, condition fs.OpenOption) bool {
	stored := fs.UnWrapObject(object)
	options := []fs.OpenOption{condition}
	if stored.Size() > 0 {
		options = append(options, &fs.RangeOption{Start: 0, End: 0})
	}

	err := s.governor.Do(ctx, governor.Quick, func(ctx context.Context) error {
		content, err := stored.Open(ctx, options...)
		if err != nil {
			return err
		}
		return content.Close()
	})
	return err == nil
}
