// Package stats samples tables, so that the optimiser can estimate how many rows pass a condition.
//
// A table's statistics are one entry of the schema map, under s/OID, so every
// node has them in memory. No transaction depends on that entry, and a transaction of
// its own writes it: new statistics abort nobody, and are not rolled back.
//
// Values are held as their ordered key encodings, so nothing here needs to know their types.
package stats
