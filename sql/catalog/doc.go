// Package catalog describes the objects of a universe: databases, schemas,
// tables, types, functions and roles.
//
// # Storage
//
// Everything lives in package txn's schema map, so DDL is transactional:
//
//	o/OID                  an object, as versioned JSON
//	n/PARENT/CLASS/NAME    the OID that a name means
//	n/PARENT/f/NAME/OID    one overload of a function
//	d/OID/DEPENDENT        an edge of the dependency graph
//
// A table's columns, indexes, constraints and triggers are part of its record.
// Records only ever gain fields. A backup holds them, and [Renumber] takes every
// uint32 in one for an OID.
//
// # Reading and writing
//
// A [Catalog] is the parsed form of one version of the map. It and every object
// in it are immutable. A [Resolver] looks names up as one session sees them, and
// remembers the keys it consulted, for txn.Txn.Use. [Catalog.Put] writes.
//
// # Privileges
//
// Each object has an owner and an [ACL], which name roles by OID and are edges of
// the dependency graph. An [Authority] works out from them what one role may do.
//
// # Expressions
//
// An [Expr] is SQL text together with what each of its names meant when it was
// written. Bound through [Resolver.Within], it keeps that meaning whatever has
// been renamed since, and whatever the search path is.
package catalog
