// Package statement is the seam between a session and the code that runs
// statements within a statement: DDL, functions, procedures and triggers. It
// holds prepared statements, their results, and cursors over those.
//
// Everything here belongs to one session and is not safe for concurrent use.
package statement
