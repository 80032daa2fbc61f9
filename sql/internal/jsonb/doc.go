// Package jsonb reads JSON text, and holds the parsed form that the jsonb type stores.
//
// A [Doc] is a string of bytes that is navigated in place, without allocating:
//
//	null, false, true   a tag
//	string, number      a tag, a length, and the text (a number's as numeric prints it)
//	array, object       a tag, a length, a count, and the members
//
// An object's members are pairs of a string and a value, with no key twice,
// shorter keys first and those of a length in byte order. Lengths and counts are
// uvarints. This form is on disk: the tags keep their meanings.
package jsonb
