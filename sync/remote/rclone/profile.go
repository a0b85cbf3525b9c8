package rclone

import (
	"slices"
	"sync"
	"time"

	"github.com/rclone/rclone/fs"

	"hoard/sync/remote/governor"
)

// backendKind is rclone's name for a type of backend.
type backendKind string

// The kinds that hoard knows more about than rclone's features say.
const (
	kindB2        backendKind = "b2"
	kindBox       backendKind = "box"
	kindAzureBlob backendKind = "azureblob"
	kindChunker   backendKind = "chunker"
	kindCompress  backendKind = "compress"
	kindGCS       backendKind = "google cloud storage"
	kindPCloud    backendKind = "pcloud"
	kindCombine   backendKind = "combine"
	kindCrypt     backendKind = "crypt"
	kindDrive     backendKind = "drive"
	kindDropbox   backendKind = "dropbox"
	kindFTP       backendKind = "ftp"
	kindOneDrive  backendKind = "onedrive"
	kindS3        backendKind = "s3"
	kindSFTP      backendKind = "sftp"
	kindSMB       backendKind = "smb"
	kindUnion     backendKind = "union"
	kindWebDAV    backendKind = "webdav"
)

func kindOf(rcloneFs fs.Fs) backendKind {
	return backendKind(fs.Type(rcloneFs))
}

func (k backendKind) isOneOf(kinds ...backendKind) bool {
	return slices.Contains(kinds, k)
}

// hasSessions reports whether each request at once takes a connection with a login of its own.
func (k backendKind) hasSessions() bool {
	return k.isOneOf(kindSFTP, kindFTP, kindSMB)
}

// isFileServer reports whether the folders are those of real file systems, with their permissions and mount points.
func (k backendKind) isFileServer() bool {
	return k.hasSessions() || k == kindWebDAV
}

// takesManyRequests reports whether such servers are built for dozens of requests at once from one client.
func (k backendKind) takesManyRequests() bool {
	return k.isOneOf(kindS3, kindAzureBlob, kindGCS, kindWebDAV)
}

// sharingVendors are the WebDAV servers that tie shares and history to a file, so that it must be updated
// and not replaced. Their history can be switched off, so a copy is kept all the same.
var sharingVendors = []string{"nextcloud", "owncloud", "infinitescale", "sharepoint", "sharepoint-ntlm"}

// profile is what is known of the storage behind a remote.
type profile struct {
	// kind is that of the storage, beneath every wrapper.
	kind backendKind
	// bucket is the S3 backend, if each of the remote's files is one of its objects. Otherwise it is nil.
	bucket fs.Fs
	// updatesWhole is set if an update is known to show only once it is complete.
	updatesWhole bool
	// keepsVersions is set if the service keeps what an update replaces. S3 must be asked.
	keepsVersions bool
}

func profileOf(rcloneFs fs.Fs) profile {
	base := fs.UnWrapFs(rcloneFs)
	p := profile{kind: kindOf(base)}

	isSharingWebDAV := p.kind == kindWebDAV && slices.Contains(sharingVendors, optionOf(base, "vendor"))
	isKnownService := p.kind.isOneOf(kindDrive, kindDropbox, kindOneDrive, kindBox)
	p.updatesWhole = rcloneFs.Features().BucketBased || isKnownService || isSharingWebDAV

	// Other wrappers, such as chunker, store a file as several, or update it by making new ones.
	if kindOf(beneathCrypt(rcloneFs)) != p.kind {
		return p
	}
	switch p.kind {
	case kindS3:
		p.bucket = base
	case kindDrive, kindDropbox, kindB2:
		p.keepsVersions = true
	case kindOneDrive:
		// With this option rclone deletes the old versions after each upload.
		p.keepsVersions = optionOf(base, "no_versions") == "false"
	default:
		// Box, for one, lets only some accounts have old versions back.
	}
	return p
}

func beneathCrypt(rcloneFs fs.Fs) fs.Fs {
	for kindOf(rcloneFs) == kindCrypt {
		rcloneFs = rcloneFs.Features().UnWrap()
	}
	return rcloneFs
}

// filesAreObjects reports whether each file is one object of the storage. Beneath a wrapper such as chunker it may be several.
func (s *server) filesAreObjects() bool {
	return kindOf(beneathCrypt(s.fs)) == s.profile.kind
}

// optionOf returns one of a backend's options, from wherever it was set, or "" if that cannot be found
// out. Each caller takes "" for the case that needs more care.
func optionOf(rcloneFs fs.Fs, option string) string {
	_, _, _, options, err := fs.ConfigFs(fs.ConfigStringFull(rcloneFs))
	if err != nil {
		return ""
	}
	value, _ := options.Get(option)
	return value
}

// copiesMayBeHardLinks reports whether the backend's copies may be hard links, which change along with their
// originals. initRclone turns those on for SFTP, which may also lie unseen in a union or a combine.
func (p profile) copiesMayBeHardLinks() bool {
	return p.kind.isOneOf(kindSFTP, kindUnion, kindCombine)
}

// movesOverFiles reports whether a move is known to replace a file that is at its destination.
func (p profile) movesOverFiles() bool {
	return p.kind.isOneOf(kindSFTP, kindWebDAV)
}

// movesKeepTimes reports whether a file is known to keep its time when it is moved.
func (p profile) movesKeepTimes() bool {
	return p.kind.isOneOf(kindSFTP, kindFTP, kindSMB)
}

// lazyAnswer is something that a server is asked at most once, and only when it matters.
type lazyAnswer struct {
	once sync.Once
	yes  bool
}

func (a *lazyAnswer) get(ask func() bool) bool {
	a.once.Do(func() { a.yes = ask() })
	return a.yes
}

// workersFor returns the most requests at once that suit a server. Hosted services limit each account's rate, and servers
// with sessions their number, however distant they are.
func workersFor(kind backendKind, latency time.Duration) int {
	if !kind.takesManyRequests() {
		return governor.MinWorkers
	}
	return governor.WorkersAt(latency)
}
