// Package sim runs a universe of real members inside one test, on a simulated network,
// simulated disks and simulated clocks, in the virtual time of testing/synctest.
//
// A Nemesis makes seeded faults, and Sabotage shows that a run's checkers catch deliberate
// bugs. The fault runs through SQL use both, with an engine on top of each process.
//
// Its own tests are those of the layers below SQL that need a whole universe: scripted
// interleavings, and workloads under seeded faults. A seed fixes the faults but not the
// order in which goroutines run, so a failure prints its own story.
package sim
