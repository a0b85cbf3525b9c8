// Package projects finds what binds files together, since people do not use files one at a time.
//
// There are three strengths of bond, by what a part is worth alone:
//
//   - A part of a unit is corrupt. Units holds these: a repository, a bundle, a database with its journal.
//   - A part of a Project is useless, or dangerous. A Finder finds them from the listing (layout.go, checkout.go,
//     sidecars.go) and from use (worked.go).
//   - The lack of a Lead is merely a miss. Woken, Relatives, Companions and Namesakes find leads here, and packages
//     references and series find others.
//
// The package only finds bonds, in the listing, the history and the contents that it is given. What a bond is worth, and
// the reason that the user is given, is decided in package choose.
package projects

// Lead says that a file is likely to be wanted because of another. Both are positions in a catalog.
type Lead struct {
	File   int
	Source int
}
