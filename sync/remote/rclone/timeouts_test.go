package rclone

import (
	"testing"
	"time"

	_ "github.com/rclone/rclone/backend/crypt"
	_ "github.com/rclone/rclone/backend/webdav"

	"hoard/internal/testkit"
	"hoard/sync/remote/driver"
	"hoard/sync/remote/governor"
)

func TestLatencyAloneGivesNoServerManyRequestsAtOnce(t *testing.T) {
	testkit.Equal(t, "at 1 ms", workersFor(kindS3, time.Millisecond), governor.MinWorkers)
	testkit.Equal(t, "at 15 ms", workersFor(kindS3, 15*time.Millisecond), 20)
	testkit.Equal(t, "at 100 ms", workersFor(kindWebDAV, 100*time.Millisecond), governor.MaxWorkers)
	for _, kind := range []backendKind{kindSFTP, kindDrive, kindOneDrive, kindDropbox, kindBox, kindB2, kindPCloud} {
		testkit.Equal(t, string(kind)+" at 100 ms", workersFor(kind, 100*time.Millisecond), governor.MinWorkers)
	}
}

func TestTimeoutsComeFromTheSettingsAndThenFromRclone(t *testing.T) {
	Init()
	plain := storageOf(":webdav,url='http://127.0.0.1':")
	overridden := storageOf(`:crypt,remote=":webdav,url='http://127.0.0.1',override.timeout=90s:":`)

	testkit.Equal(t, "the defaults", completeTimeouts(driver.Timeouts{}, plain),
		driver.Timeouts{Connect: driver.DefaultConnectTimeout, Answer: driver.DefaultAnswerTimeout})
	testkit.Equal(t, "a remote's own", completeTimeouts(driver.Timeouts{}, overridden).Answer, 90*time.Second)

	t.Setenv("RCLONE_CONTIMEOUT", "1m")
	testkit.Equal(t, "rclone's", completeTimeouts(driver.Timeouts{}, plain), driver.Timeouts{Connect: time.Minute, Answer: time.Minute})
	given := driver.Timeouts{Connect: time.Second, Answer: 2 * time.Second}
	testkit.Equal(t, "the settings", completeTimeouts(given, overridden), given)
}
