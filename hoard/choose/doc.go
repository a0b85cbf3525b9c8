// Package choose decides which files to hoard. Observations, rules and a quota go in, and a sorted plan
// with a reason for each file comes out.
//
//	model := choose.NewModel(choose.Options{})
//	model.Observe(events)
//	candidates := model.Update(files, trip)       // learns; this changes the model
//	draft := model.Draft(candidates, rules)       // pure, like all that follows
//	findings := draft.Investigate(lookup)         // projects and leads, given what some files say
//	ranking := draft.Rank(findings)               // independent of the quota
//	selection := ranking.Choose(quota)
//
// Neither this package nor those below it touch the disk, the network or the clock. So a plan, an
// explanation, a simulated trip and a real run all get the same answer from the same code.
//
// # The parts
//
//   - usage reduces events to the days on which each file was used, and what it was used with.
//   - likelihood turns that into each file's chance of being needed. It fits its models with boost.
//   - projects finds what binds files together: units, checkouts and other projects, clusters, relatives.
//   - references follows what texts name, and series finds what comes next.
//   - knapsack takes items and a quota, and returns a selection.
//
// A Draft gives each file a Reason (rules.go). Investigate gathers the bonds (findings.go). Rank lets them change
// reasons and chances (bonds.go), turns units into items (items.go) and projects into bundles (bundles.go), and
// sorts those.
//
// # Where a change goes
//
//   - A rule that puts files in or out, or gives them a reason: a function in reasonRules, in rules.go.
//     A new Reason also needs a row in the table in reason.go, and its words in package hoard.
//   - A change to what a file is worth: items.go.
//   - New evidence of how likely a file is: a feature in likelihood.
//   - A new bond between files: projects, and a step of Investigate that takes it in.
//   - What counts as use: usage.
//   - How the quota is shared out: knapsack.
package choose
