package plan

// Gather yields the rows of its input, in the same order. Where it is safe and worth it
// when the statement runs, it cuts a table into pieces and has workers do each, here or at a replica.
type Gather struct {
	Estimate
	Input Node
	// Work is what is done for each piece: Input, or a partial form of it if it is an
	// Aggregate to Combine. If it is a Sort, each piece yields only its first rows.
	Work    Node
	Combine bool

	// Divided are the scans that read just their part of a piece. The first decides what
	// the pieces are. With Aligned, no value of its first column is in two of them.
	Divided []*Scan
	Aligned bool
	// Reads has every scan that a worker runs.
	Reads []*Scan
	// Given are the expressions that workers cannot compute, and that read no row.
	Given []*Expr
	// Shared are the joins whose right side is held once, for all the workers.
	Shared []*Join
	// Near lists, largest first, the parts of Work that read only the directories in a piece.
	Near []Node
	// Large says that it is expected to be worth several cores.
	Large bool
}

// Parts implements Node.
func (n *Gather) Parts() Parts { return passing(&n.Input) }
