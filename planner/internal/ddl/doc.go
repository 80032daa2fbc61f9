// Package ddl runs the statements that change the catalog.
//
// Every change is a write in the session's transaction, so DDL mixes freely with
// DML and rolls back with it. A statement edits a clone of an object and stores
// it at once: the next step, and the binder, always see a whole catalog.
//
// Data is never changed in place. What alters the layout of rows copies them
// into new families, and TRUNCATE just takes new ones. A transaction that wrote
// to the old family used the old record, and so is retried.
//
// The functions that look an object up by name also require that the current role
// owns it. Those that do not have "any" in their names, and their callers check a privilege.
//
// Dependencies are found, not stored: the catalog knows which objects need
// which, and [piecesOf] says which part of one needs which part of the other.
package ddl
