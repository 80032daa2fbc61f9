// Package colcache keeps the columns that large scans have decoded, so that the next scan need not.
//
// A segment holds the rows of a span as they were throughout an interval of time. That is a fact
// about the past, which no write or move can alter, so nothing is ever invalidated. A reader at
// a later timestamp asks storage whether the span has had a version since, which skips every block
// that is older. If not the interval grows, and if so the segment is read again.
//
// Only reads that take no locks and cannot meet their transaction's own writes come here.
package colcache
