// Package mysql imports the output of mysqldump, as a stream.
//
// Statements are cut from the file here and read by TiDB's parser. A table is
// parsed one column or key at a time, so that what the parser does not know of
// MariaDB's dialect costs one line of the report and not the whole table.
//
// Tables and indexes are made as they are met, and rows go in by COPY, in batches.
// Foreign keys, checks and auto-increment come last, when every shard's rows are in.
// A value that its column cannot hold widens the column. A failure drops what was made.
//
// The parser is slow to compile, so only the program's main package imports this one.
package mysql
