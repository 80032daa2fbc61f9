// Package explain describes plans as EXPLAIN does: in PostgreSQL's shape, as
// text or JSON, adding the spans that each scan reads and the groups that hold them.
package explain
