// Package changes reads change streams.
//
// A stream stores nothing of its own. Every commit already writes a version of each
// row under its timestamp, and those versions are replicated, moved and failed over
// with the rows. So a change is a version and the one before it, no way of writing can
// bypass a stream, and writers pay nothing for one.
//
// The interval to be read is cut wherever the catalog changed, and each part is decoded
// with the catalog of its time. Storage gives a part by key, so it is sorted into commit
// order here, in windows of bounded size.
package changes
