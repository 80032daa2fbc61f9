package workload

import (
	"fmt"
	"strconv"
	"sync"
)

const openingBalance = 1000

// Bank moves money between accounts, and checks the total in every snapshot. Each
// account also counts its withdrawals, which shows a commit that was lost or repeated.
type Bank struct {
	Accounts int

	mu sync.Mutex
	// Transfers that were acknowledged, and that were begun and not known to have failed.
	acknowledged, possible int
	violation              error
}

type account struct{ balance, withdrawals int }

func (a account) String() string { return strconv.Itoa(a.balance) + " " + strconv.Itoa(a.withdrawals) }

// parseAccount makes nothing of a value that it cannot read, which the total then shows.
func parseAccount(value string) (a account) {
	_, _ = fmt.Sscan(value, &a.balance, &a.withdrawals)
	return a
}

// Setup implements Workload.
func (b *Bank) Setup(tx Tx) error {
	for key := range b.Accounts {
		if err := tx.Put(key, account{balance: openingBalance}.String()); err != nil {
			return err
		}
	}
	return nil
}

// Step implements Workload.
func (b *Bank) Step(s *Session) {
	if s.IntN(4) == 0 {
		b.Audit(s)
		return
	}
	from, amount := s.IntN(b.Accounts), 1+s.IntN(100)
	to := (from + 1 + s.IntN(b.Accounts-1)) % b.Accounts
	b.count(0, 1)
	op, happened := s.Transact(false, func(tx Tx) error {
		source, err := tx.Get(from)
		if err != nil {
			return err
		}
		target, err := tx.Get(to)
		if err != nil {
			return err
		}
		debited, credited := parseAccount(source), parseAccount(target)
		if err := tx.Put(from, account{debited.balance - amount, debited.withdrawals + 1}.String()); err != nil {
			return err
		}
		return tx.Put(to, account{credited.balance + amount, credited.withdrawals}.String())
	})
	if !happened {
		b.count(0, -1)
	} else if op.End != Never {
		b.count(1, 0)
	}
}

func (b *Bank) count(acknowledged, possible int) (int, int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.acknowledged += acknowledged
	b.possible += possible
	return b.acknowledged, b.possible
}

// Audit implements Workload.
func (b *Bank) Audit(s *Session) bool {
	least, _ := b.count(0, 0)
	var values []string
	_, ok := s.Transact(true, func(tx Tx) (err error) {
		values, err = tx.All()
		return err
	})
	var sum account
	for _, value := range values {
		a := parseAccount(value)
		sum = account{sum.balance + a.balance, sum.withdrawals + a.withdrawals}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case !ok || b.violation != nil:
	case sum.balance != b.Accounts*openingBalance || len(values) != b.Accounts:
		b.violation = fmt.Errorf("bank: a snapshot has %d in %d accounts, not %d in %d", sum.balance, len(values), b.Accounts*openingBalance, b.Accounts)
	case sum.withdrawals < least:
		b.violation = fmt.Errorf("bank: a snapshot has %d transfers, though %d had been acknowledged", sum.withdrawals, least)
	case sum.withdrawals > b.possible:
		b.violation = fmt.Errorf("bank: a snapshot has %d transfers, though at most %d can have committed", sum.withdrawals, b.possible)
	}
	return ok
}

// Check implements Workload.
func (b *Bank) Check() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.violation
}
