// Package bind turns a parse tree into a typed tree of package plan, by
// PostgreSQL's rules: it resolves names, chooses functions and casts, infers the
// types of parameters, expands views, and gathers what a write must check.
//
// The result says what a statement means and nothing of how to run it. The parse
// tree is never changed.
//
// It also lists the privileges that the statement needs, and checks none: a plan
// outlives a REVOKE and a SET ROLE, so they are checked each time that it starts.
//
// Almost every step can fail, so inside the package an error is raised with fail
// and caught by the exported function that was called. No other panic is caught.
package bind
