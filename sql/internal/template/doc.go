// Package template writes and reads dates and numbers by the patterns of
// to_char, to_date, to_timestamp and to_number. Names and symbols are always those of the C locale.
package template
