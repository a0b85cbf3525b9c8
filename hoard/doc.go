// Package hoard holds the use cases: what each command does, without its parsing and printing.
//
// A [Hoard] is one local folder and its remote. Its methods join the packages below: package plan says what should be here,
// and the sync engine of a session makes it so. A [Live] is a hoard as a mount keeps it open.
package hoard
