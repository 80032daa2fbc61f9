// Package backup is the server's half of a backup: it reads the catalog and the rows
// at one timestamp, and turns such rows back into values for a restore.
//
// Records and rows travel in their stored forms, which every release must read
// anyway. A row's key leaves out the database and the hierarchy, which a restore
// numbers anew. Indexes are not copied: a restore builds them from the rows.
package backup
