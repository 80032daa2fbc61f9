// Package workload runs transactions against anything that offers them, and checks
// that the history could have come from an externally consistent database.
//
// The same workloads run in the seeded fault tests and, through SQL, in
// `meridian workload`. Each uses one table of integer keys and string values.
package workload
