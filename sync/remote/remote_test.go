package remote

import (
	"testing"

	"hoard/internal/testkit"
)

func TestPasswordsInAConnectionStringAreNotShown(t *testing.T) {
	testkit.Equal(t, "redacted", Redact(":sftp,host=h,pass='se:cret':files"), ":sftp,...:files")
}
