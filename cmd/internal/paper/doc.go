// Package paper repeats the experiments of the Spanner paper's evaluation on five local
// processes: its microbenchmarks, its two-phase commits, and its killing of zones.
//
// Each node is a zone and a region of its own, so that a placement can name it. The
// first leads every group, as the paper's zone Z1 does.
package paper
