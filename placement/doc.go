// Package placement decides where data lives: which nodes there are, which group owns
// which keys, and which nodes hold a group's replicas.
//
// Its records are ordinary rows of the meta group, changed in transactions. What it must
// know of tables and policies it is told as a Layout, which is derived from the catalog.
//
// Every leader inspects its own groups. The placement driver, on whichever node leads the
// meta group, gathers their reports, has package decide choose the steps, and carries
// them out. Nothing records what is yet to be done: each round looks afresh, so a step may
// fail, be lost or be repeated, and a new driver simply carries on. A round never waits for
// long: its steps run beside it, and a move locks no record while it waits for a client's transaction.
//
// Movedir is the one way that keys change groups, and a split is a move to a new group.
// A group is never deleted, because a late participant may still ask it about a commit.
// One that owns nothing becomes a spare, and is the next new group.
package placement
