// Package placement decides where data lives: which nodes there are, which group owns
// which keys, and which nodes hold a group's replicas.
//
// Its records are ordinary rows of the meta group, changed in transactions. Movedir is
// the one way that keys change groups, and a split is a move to a new group. The
// placement driver runs on whichever node leads the meta group. It holds no state, so a
// new leader simply carries on.
package placement
