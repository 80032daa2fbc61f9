// Package sqlerr holds the errors that are the client's to deal with: each has
// PostgreSQL's SQLSTATE, a short message, and the optional fields of the wire
// protocol's ErrorResponse. Notices use the same type with a lower severity.
package sqlerr
