// Package sync keeps a partial local replica in step with a remote. Import it as hsync, because the
// standard library has a package of the same name.
//
// The package compares three things for each path: the local file, the remote file, and the
// baseline, which records what both held when they last agreed. A side that differs from the
// baseline has changed. The replica is partial, so a missing local file is a delete only if the
// baseline says that the file was here.
//
// An Engine makes one run, in one or more passes. Each pass has four stages:
//
//   - The observer (observe*.go) reads the baseline and both sides into a snapshot, and reads file
//     contents wherever sizes and times leave a doubt.
//   - The planner (plan*.go, guard.go) turns a snapshot into a sorted list of steps. It is pure: it
//     touches no disk, network or clock.
//   - The executor (execute*.go) carries the steps out, through a worker for each kind: sender,
//     fetcher, evictor, mover and conflictKeeper.
//   - The reporter (report.go) collects what was done and what failed.
//
// A unit, such as a repository or a database with its journals, is planned as one thing (plan_units.go), and changed
// by a unitSender or a unitReceiver (unit*.go). Resolving a conflict (resolve.go) and restoring from the trash
// (restore*.go) start from the same snapshot, and use the same executor.
//
// A plan is only a proposal. Every step that replaces or removes something looks at both sides
// again first, and gives up with ErrChanged if either has moved on.
//
// The baseline is written after the work that it describes is durable. The exceptions are
// intents, which are written before: to remove a local file, to upload, and to install a part of a unit. The guarantees in
// docs/promises.md follow from that order.
//
// The disk, the remote and the stored baseline are reached only through the interfaces Local, Remote
// and Journal, and their optional extensions in sides_optional.go.
package sync
