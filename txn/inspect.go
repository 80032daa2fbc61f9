package txn

import (
	"context"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/rpc"
)

const askMethod rpc.Method[string, []byte] = "ask"

// answerWithin keeps a node that hangs from holding up a question about the others.
const answerWithin = time.Second

// A Question is something that the layers above can ask of every node. Its value is its name on the network.
type Question[T any] string

// Answer sets this node's answer.
func (q Question[T]) Answer(db *DB, answer func() []T) {
	db.answers.Store(string(q), func() []byte { return codec.Encode(new(answer())) })
}

func (db *DB) handleAsk(_ context.Context, question *string) (*[]byte, error) {
	answer, ok := db.answers.Load(*question)
	if !ok {
		return nil, rpc.Errorf(rpc.NoAnswer, "the node is starting")
	}
	return new(answer.(func() []byte)()), nil
}

// Ask joins the answers of the nodes that give one.
func (q Question[T]) Ask(ctx context.Context, db *DB) (answers []T, err error) {
	for _, reply := range callAll(ctx, db, answerWithin, askMethod, new(string(q))) {
		if answer, err := codec.Decode[[]T](reply); err == nil {
			answers = append(answers, *answer...)
		}
	}
	return answers, context.Cause(ctx)
}

// callAll runs a method on every node at once. It returns the replies that come in time, in the order of the nodes.
func callAll[Request, Reply any](
	ctx context.Context, db *DB, within time.Duration, method rpc.Method[Request, Reply], request *Request,
) (replies []Reply) {
	ctx, cancel := context.WithTimeout(ctx, within)
	defer cancel()
	nodes := db.node.Endpoint.Nodes()
	byNode := make([]*Reply, len(nodes))
	var calls sync.WaitGroup
	for i, node := range nodes {
		calls.Go(func() {
			if reply, err := method.Call(ctx, db.node.Endpoint, node, request); err == nil {
				byNode[i] = reply
			}
		})
	}
	calls.Wait()
	for _, reply := range byNode {
		if reply != nil {
			replies = append(replies, *reply)
		}
	}
	return replies
}

// A Locker describes a connection as lock tables know it.
type Locker struct {
	Owner string
	// Txn is the id of its transaction, or empty if that has no locks.
	Txn string
	// WaitsFor lists the owners that it has been waiting for.
	WaitsFor []string
}

// Locker describes the connection that a belongs to. Any goroutine may call it.
func (a *Advisory) Locker() Locker {
	l, id := Locker{Owner: a.owner.String()}, group.TxnID{Node: a.owner.Node, Serial: a.lastTxn.Load()}
	a.db.mu.Lock()
	defer a.db.mu.Unlock()
	if _, open := a.db.mu.open[id]; open {
		l.Txn = id.String()
	}
	if w := a.db.mu.waits[a.owner]; w != nil {
		for _, owner := range w.For {
			l.WaitsFor = append(l.WaitsFor, owner.String())
		}
	}
	return l
}
