// Package charset converts between UTF-8, which is all that Meridian stores,
// and the encodings of one byte a character that a client may ask for.
package charset
