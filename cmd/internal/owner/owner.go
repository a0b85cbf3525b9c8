// Package owner keeps root from leaving files in a user's hoard that the user cannot then change.
package owner

// SudoAdvice is for plain sudo, which changes HOME, so that the user's settings are not found.
const SudoAdvice = "to work on your own hoard, run hoard without sudo, or with `sudo -E`"
