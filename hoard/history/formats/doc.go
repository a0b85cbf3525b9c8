// Package formats reads accesses from other programs' logs (Read), and writes hoard's own trace (Writer). docs/history.md
// describes the formats for users. It works on readers and writers alone, and opens no file.
//
// # Adding a format
//
//  1. Write a file with two functions. One recognises the format from its first lines. The other reads it, and gives each
//     access to gatherer.add and each entry that it cannot use to gatherer.skip. list.go is a short example.
//  2. Add its row to the table in formats.go, above any format that would also claim the file.
//  3. Add a sample to formats_test.go, a row to docs/history.md, and its name to the help of `hoard history import`.
//
// A format deals only with its own syntax. Read has already undone gzip and the text's encoding. The gatherer places
// paths in the hoard, reads times and sorts the events.
package formats
