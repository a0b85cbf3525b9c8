// Package sync keeps a partial local replica in step with a remote. Import it as hsync.
//
// A run observes both sides, settles by content whatever their metadata leaves in doubt, plans
// with a pure function, and executes the plan. The plan is only a proposal: every step that
// replaces or removes something looks at both sides again first, and gives up if they have moved.
//
// The baseline is written after the work it describes is durable, except for two intents that are
// written before: to evict, and to upload. docs/promises.md derives the guarantees from that order.
package sync
