// Package server assembles a node: a member of the universe, the SQL engine on top of
// it, and the listeners for PostgreSQL clients, other nodes and HTTP.
//
// A node takes its ports and its data folder before it does anything else, so a
// mistake in either changes nothing. It stops from the top down: clients first, then the
// groups that it leads, which it hands over, then the disk.
package server
