package rclone

import (
	"context"
	"time"

	"github.com/rclone/rclone/backend/local"
	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/fs/hash"

	"hoard/sync/remote/driver"
	"hoard/sync/remote/governor"
	"hoard/sync/state"
)

// server is what is known of the storage and how to reach it. It knows no path, and is fixed once the backend is open.
type server struct {
	fs       fs.Fs
	features *fs.Features
	profile  profile
	governor *governor.Governor

	workers      int
	checksumCost checksumCost
	hashType     hash.Type     // of the checksums in versions; hash.None if they are computed
	latency      time.Duration // of the first request
	localRoot    string        // the folder beneath a wrapper such as crypt, if it is on this machine
}

func newServer(rcloneFs fs.Fs, answerTimeout time.Duration) (*server, error) {
	s := &server{
		fs:           rcloneFs,
		features:     rcloneFs.Features(),
		profile:      profileOf(rcloneFs),
		checksumCost: checksumCostOf(rcloneFs),
	}
	s.governor = governor.New(s.ping, answerTimeout)
	if s.checksumCost != computed {
		s.hashType = rcloneFs.Hashes().GetOne()
	}
	storage := fs.UnWrapFs(rcloneFs)
	if inner, ok := storage.(*local.Fs); ok {
		s.localRoot = localRoot(inner)
	}
	return s, installTransport(storage)
}

// ping asks for the marker. Any answer shows that the server is there, even a refusal.
func (s *server) ping(ctx context.Context, limit time.Duration) error {
	_, err := governor.AwaitAnswer(ctx, limit, func(ctx context.Context) (fs.Object, error) {
		return s.fs.NewObject(ctx, driver.MarkerName)
	})
	if governor.LooksOffline(err) {
		return governor.Unreachable(err)
	}
	return nil
}

func (s *server) Ping(ctx context.Context) error {
	return s.governor.CheckReachable(ctx)
}

// hidesPartialUploads reports whether uploads would show while in progress, and can be hidden until whole.
func (s *server) hidesPartialUploads() bool {
	return s.features.PartialUploads && s.features.Move != nil
}

// listsUploadTimes reports whether a file's time is when it was uploaded, as in a bucket. The time
// that its author gave it would cost a request of its own.
func (s *server) listsUploadTimes() bool {
	return s.features.SlowModTime
}

func (s *server) Traits() state.Traits {
	return state.Traits{
		FoldsCase:        s.features.CaseInsensitive,
		KeepsDates:       s.holdsDates() && !s.listsUploadTimes(),
		ListsUploadTimes: s.holdsDates() && s.listsUploadTimes(),
		EmptyFolders:     s.features.CanHaveEmptyDirectories,
		// A bucket shows an object only once it is whole. No other backend is trusted to, and even
		// WebDAV, which stages most uploads, takes a small new file under its real name.
		TearsUploads: !s.hidesPartialUploads() && !s.features.BucketBased,
	}
}

func (s *server) Describe() driver.Description {
	return driver.Description{
		Workers:      s.workers,
		Latency:      s.latency,
		LocalPath:    s.localRoot,
		Checksums:    s.checksumCost == listed && s.hashType != hash.None,
		CanMove:      s.features.Move != nil || s.features.Copy != nil,
		IsFileServer: s.profile.kind.isFileServer(),
	}
}
