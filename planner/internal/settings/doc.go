// Package settings holds a session's run-time parameters.
//
// Each has a text value, which SHOW prints, and most also a parsed form in
// [Values], which is what the rest of the server reads. Changes are
// transactional: [Set] keeps a log of them to roll back.
package settings
