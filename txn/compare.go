package txn

import "github.com/meridian-sql/meridian/kv"

// PinnedSnapshot returns the statement's snapshot, and keeps its versions until the transaction ends.
// What is read through it is never locked, even if the transaction goes on to write.
func (t *Txn) PinnedSnapshot() Snapshot {
	t.pin()
	return t.Snapshot()
}

// CompareReplicas begins a comparison of the replicas as they were at the snapshot.
func (s Snapshot) CompareReplicas() *kv.Comparison { return s.db.node.Compare(s.at) }
