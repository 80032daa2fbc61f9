// Package pgwire speaks version 3.0 of PostgreSQL's wire protocol.
//
// Each connection has one goroutine and one planner.Session. Output gathers in
// a buffer that is written at Sync, at Flush, or when it grows large, so a round
// trip costs one write. Until then the session can take output back, which is
// how it runs an aborted statement again without the client knowing.
//
// Until a client has logged in it gets a few small messages and a short time. After
// that no wait for it is unbounded, except while its session holds no transaction.
package pgwire
