// Package access defines one recorded use of a file (Event), packs such events for the store, and places a path of this
// machine in the hoard (Locate). It opens no file.
package access
