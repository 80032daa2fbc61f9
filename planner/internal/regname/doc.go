// Package regname turns names into OIDs and back, for regclass and the other reg* types.
package regname
