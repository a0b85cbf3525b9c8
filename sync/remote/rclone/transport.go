package rclone

import (
	"errors"
	"net/http"
	"reflect"
	"sync"

	"github.com/rclone/rclone/fs"
	"github.com/rclone/rclone/lib/rest"

	"hoard/sync/remote/governor"
)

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
	if _, isInstalled := client.Transport.(governor.Transport); !isInstalled {
		client.Transport = governor.Transport{Next: client.Transport}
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
