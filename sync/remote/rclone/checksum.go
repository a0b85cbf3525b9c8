package rclone

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/hash"

	"hoard/sync/remote/driver"
	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// checksumCost is what it takes to learn the checksum of a file.
type checksumCost uint8

const (
	// computed checksums have the server read the file. They are asked for only in place of a download.
	computed checksumCost = iota
	// stored ones take a request for each file. They are asked for around a transfer, and never for a listing.
	stored
	// listed ones come with the listing.
	listed
)

// checksumCostOf goes beyond rclone's SlowHash, which several backends do not set and wrappers do not pass on.
func checksumCostOf(rcloneFs fs.Fs) checksumCost {
	for layer := rcloneFs; ; layer = layer.Features().UnWrap() {
		kind := kindOf(layer)
		switch {
		case layer.Features().SlowHash, kind.isOneOf(kindChunker, kindCompress):
			return computed
		case kind == kindPCloud, kind == kindS3 && hidesChecksums(layer):
			return stored
		case layer.Features().UnWrap == nil:
			return listed
		}
	}
}

// hidesChecksums reports whether a bucket's ETags are not MD5s. rclone then keeps the MD5 in each object's metadata.
func hidesChecksums(bucket fs.Fs) bool {
	return strings.HasPrefix(optionOf(bucket, "server_side_encryption"), "aws:kms") ||
		optionOf(bucket, "sse_customer_algorithm") != "" ||
		optionOf(bucket, "directory_bucket") == "true"
}

// knownChecksum returns the checksum that an object has already, or "". It makes no request: a backend that lacks one, as
// S3 does for an object that was uploaded in parts, finds its context ended.
func (s *server) knownChecksum(ctx context.Context, object fs.Object) string {
	if s.hashType == hash.None {
		return ""
	}
	ended, end := context.WithCancel(ctx)
	end()
	sum, _ := object.Hash(ended, s.hashType) // Without one, content is compared instead.
	return strings.ToLower(sum)
}

// describeWithChecksum is describeObject for a file that is about to be transferred or replaced, or just has been.
func (s *server) describeWithChecksum(ctx context.Context, name string, object fs.Object) state.RemoteFile {
	file := s.describeObject(ctx, name, object)
	if s.checksumCost == stored && s.hashType != hash.None && !driver.IsHoardsOwn(name) {
		// Without one, content is compared instead.
		sum, _ := governor.Ask(ctx, s.governor, governor.Quick, func(ctx context.Context) (string, error) {
			return object.Hash(ctx, s.hashType)
		})
		file.Hash = strings.ToLower(sum)
	}
	return file
}

// checksum is a file's, by some function. The zero value stands for none.
type checksum struct {
	hashType hash.Type
	sum      string
}

func (r *reader) Matches(
	ctx context.Context, file state.RemoteFile, content io.Reader, compute bool,
) (bool, error) {
	want := checksum{hashType: r.hashType, sum: file.Hash}
	if want.sum == "" && compute {
		want = r.computeChecksum(ctx, file.Path)
	}
	if want.sum == "" || want.hashType == hash.None {
		return false, errors.ErrUnsupported
	}

	sums, err := hash.StreamTypes(content, hash.NewHashSet(want.hashType))
	if err != nil {
		return false, fmt.Errorf("computing a checksum: %w", err)
	}
	return strings.EqualFold(sums[want.hashType], want.sum), nil
}

// computeChecksum asks the server for a checksum that its listing lacks. It returns none on any failure:
// the caller of Matches then compares a download, which either works or reports the fault.
func (r *reader) computeChecksum(ctx context.Context, name string) checksum {
	found, _ := governor.Ask(ctx, r.governor, governor.Lengthy, func(ctx context.Context) (checksum, error) {
		// On SFTP even this takes requests, the first time.
		hashType := r.fs.Hashes().GetOne()
		if hashType == hash.None {
			return checksum{}, nil
		}
		object, err := r.finder.cachedObject(governor.InsideGate(ctx), name)
		if err != nil {
			return checksum{}, err
		}

		r.finder.announceOpen(name)
		sum, err := object.Hash(ctx, hashType)
		return checksum{hashType: hashType, sum: sum}, err
	})
	return found
}
