// Package syscat is pg_catalog and information_schema, and the functions that
// describe objects. Importing it defines them.
//
// A catalog table is computed from one version of the catalog when first read,
// and kept for as long as that version is in use. Its rows never depend on the
// session. A column that does, such as a definition spelled for the search
// path, belongs to a view, which is ordinary SQL over those tables.
//
// Relations, columns and their types are PostgreSQL 15's. Those for features
// that Meridian lacks are empty, so that clients can join them.
package syscat
