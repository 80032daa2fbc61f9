// Package scram keeps and checks passwords by SCRAM-SHA-256 (RFC 5802 and 7677), as PostgreSQL does.
//
// The server stores a [Secret], from which the password cannot be recovered. In an
// [Exchange] the client proves that it knows the password without sending it, and
// over TLS also that it saw this server's certificate.
package scram
