// Package sqlsim holds the seeded fault runs through SQL. It has only tests.
//
// A run is a universe of package sim, in virtual time, with a real engine and wire protocol on each
// machine. Clients reach them with pgx over pipes in memory. The seed picks a plan: some workloads, the
// isolation levels, the machines, and a climate, which says what faults there are.
//
// Every run checks that
//
//   - no statement fails with an error that its workload does not expect, so XX000 is always a failure;
//   - a transaction that was refused left nothing behind, and one that was acknowledged did;
//   - commit timestamps are in real-time order;
//   - each workload's invariants hold, in snapshots along the way and at the end;
//   - once the faults are healed every transaction ends, while the load goes on;
//   - indexes, constraints and replicas agree at the end, and no locks are left.
//
// A sample of seeds must also reach every probe of package probe.
//
// A seed fixes the plan but not the order in which goroutines run. So a run that fails saves its
// history: every statement with its result, among the logs of the machines.
package sqlsim
