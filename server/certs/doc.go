// Package certs makes and reads the TLS files of a universe.
//
// A universe has one authority, whose key stays with the operator. Each node has a
// folder with the authority's certificate and a certificate and key of its own, which
// it shows to SQL clients, to browsers and to other nodes. Whoever holds a certificate
// of the authority's can join the universe, so the authority must sign nothing else.
package certs
