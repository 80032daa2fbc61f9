// Package decide is the mind of the placement driver: a pure function from a description
// of the universe to the next steps. It does no I/O and reads no clock, so a universe
// of any size can be simulated.
//
// Each group gets at most one step, the first that applies:
//  1. repair: the wrong number of replicas, or one that is dead, leaving, in the wrong
//     region, or needlessly close to another;
//  2. its leader is draining, or outside the preferred region;
//  3. resharding: keys under the wrong policy, too many bytes, or too much load;
//  4. balance: bytes, then leaders.
//
// Then directories that commit together are gathered, and small cold groups merge.
//
// It does not oscillate, because no step undoes an earlier kind. A replica moves only to
// where it fits strictly better, or equally well and so that the sum of the squares of the
// nodes' weights falls. The same holds for leaders. Groups split above a limit and merge
// below a quarter of it, and directories are gathered only towards lower group ids.
package decide
