// Package backup writes backups to a folder and restores them, through SQL.
//
// A backup is a chain of layers, in the folders 0001, 0002 and so on. Each is the
// universe or one database at one timestamp:
//
//	manifest.json   the format version, the timestamp, and the tables
//	catalog.json    every object, as the server stores it
//	FAMILY.rows     a table's rows, or those that differ from the layer before
//	SHA256SUMS      the checksum of each of these, as sha256sum reads it
//
// A layer is written under another name and renamed once it is durable. It names the
// checksum of the SHA256SUMS before it, so layers of different chains cannot be mixed.
//
// The JSON grows by gaining fields, which older readers skip. FormatVersion rises
// only with a change that they must not skip.
package backup
