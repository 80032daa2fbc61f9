// Package leader is a group leader's side of transactions: the paper's lock table
// and transaction manager. It exists once for each Tenure, and starts from nothing but
// the group's prepared transactions.
//
// A transaction's first request makes it a holder with a random token, which every
// later request must show. A holder that is gone never comes back with that token. So a
// refusal is final, however late or often a request arrives, and no abort needs logging:
// a transaction without a commit record whose holder is gone has aborted.
//
// All locks are taken before a commit begins, so neither phase ever waits for one.
//
//	one group:  Lock… Commit
//	several:    Lock… Prepare at the others, Commit at the coordinator, which sends Decide
//
// A participant whose transaction's node has gone silent asks the coordinator to Resolve it.
//
// Lock order: Service.mu, participant.mu, then the lock table or the replica.
package leader
