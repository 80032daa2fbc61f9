// Package tpch is a workload derived from TPC-H: its schema, data of its shape,
// and its 22 queries with fixed parameters. The data is not dbgen's, so a timing
// is not a TPC result and cannot be compared with one.
//
// Every row depends only on the scale, so two servers get the same data and must give the same answers.
package tpch
