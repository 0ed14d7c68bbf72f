// Package memory keeps count of the bytes that tables hold, so that a run stops or adapts before the process is killed.
package memory

import (
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

const (
	// assured is what each run may use whatever the others do, so that a large run cannot starve small ones.
	assured = 4 << 20
	// fallbackBudget serves where the machine's memory cannot be read.
	fallbackBudget = 1 << 30
)

// DefaultBudget returns half of the container's memory limit, or else half of the machine's memory.
func DefaultBudget() int64 {
	limit, err := memlimit.FromSystem()
	if err != nil {
		return fallbackBudget
	}
	if container, err := memlimit.FromCgroup(); err == nil {
		limit = min(limit, container)
	}
	return int64(min(limit/2, uint64(^uint(0)>>2))) // the second bound is for 32-bit address spaces
}

// Pool is the budget of one process. It is safe for concurrent use.
type Pool struct {
	mutex       sync.Mutex
	limit, used int64
}

// NewPool returns a pool of limit bytes.
func NewPool(limit int64) *Pool { return &Pool{limit: limit} }

// Limit returns the size of the pool.
func (p *Pool) Limit() int64 { return p.limit }

// Used returns the bytes that all accounts hold.
func (p *Pool) Used() int64 {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.used
}

// Open returns the account of one run, which may hold up to limit bytes. Zero means the whole pool.
func (p *Pool) Open(limit int64) *Account {
	if limit <= 0 || limit > p.limit {
		limit = p.limit
	}
	return &Account{pool: p, limit: limit}
}

// Account is one run's share of a [Pool]. It is safe for concurrent use.
type Account struct {
	pool        *Pool
	limit, used int64
	crowded     bool
}

// Crowded reports whether a reservation has been refused only because other runs had filled the pool.
func (a *Account) Crowded() bool {
	a.pool.mutex.Lock()
	defer a.pool.mutex.Unlock()
	return a.crowded
}

// Limit returns the most that the account may hold.
func (a *Account) Limit() int64 { return a.limit }

// Reserve takes bytes from the budget, or reports false and takes nothing.
func (a *Account) Reserve(bytes int64) bool {
	a.pool.mutex.Lock()
	defer a.pool.mutex.Unlock()
	if bytes > a.limit-a.used {
		return false
	}
	if a.used+bytes > assured && bytes > a.pool.limit-a.pool.used {
		a.crowded = true
		return false
	}
	a.used += bytes
	a.pool.used += bytes
	return true
}

// Release gives back bytes that Reserve took.
func (a *Account) Release(bytes int64) {
	a.pool.mutex.Lock()
	defer a.pool.mutex.Unlock()
	bytes = min(bytes, a.used)
	a.used -= bytes
	a.pool.used -= bytes
}

// Close gives back all that the account holds.
func (a *Account) Close() { a.Release(a.limit) }
