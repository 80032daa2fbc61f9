// Package sim runs a universe of real members inside one test, on a simulated network,
// simulated disks and simulated clocks, in the virtual time of testing/synctest.
//
// Its tests are those of the layers below SQL that need a whole universe: scripted
// interleavings, and workloads under seeded faults. A seed fixes the faults but not the
// order in which goroutines run, so a failure prints its own story.
package sim
