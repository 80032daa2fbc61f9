// Package tpcc is an order-entry workload derived from TPC-C: its nine tables, its five
// transactions in their usual mix, and its consistency conditions.
//
// It has no think time and no limit on transactions for each warehouse, so its rate is not a TPC
// result. Every server gets the same statements, at its default isolation, which
// is why rows that are read and then written are locked as they are read.
package tpcc
