package server

import "github.com/meridian-sql/meridian/txn"

// Beneath returns the node's transactions, through which a test can write what SQL never would.
func (n *Node) Beneath() *txn.DB { return n.member.DB }
