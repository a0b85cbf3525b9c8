// Package sync keeps a partial local replica in step with a remote.
//
// It compares three things for each path: the local file, the remote file, and the baseline, which records what both held
// when they last agreed. A side that differs from the baseline has changed. The replica is partial, so a missing local file
// is a delete only if the baseline says that the file was here.
//
// An Engine makes a run, in one or more passes. In each, package observe takes a snapshot, package plan turns that into
// steps, and package apply takes them. Package report collects what came of it.
package sync
