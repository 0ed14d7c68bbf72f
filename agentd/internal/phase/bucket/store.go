package bucket

import (
	"container/list"
	"math/bits"
	"sync"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
)

// A node needs its children's tables again in the VALUE phase. Under auto it may forget them, and recall the few
// rows that it then needs. Which to forget follows the marks of a ruler: first those from even heights, then every
// other one of the rest, and so on. What remains is evenly spaced, so no recall has far to go.

// cheapToRecall is the size from which a table of the lowest rank is not kept at all: recalling it costs less.
const cheapToRecall = 128 << 10

// store is a group's memory budget, together with the tables that it can give up to make room.
type store struct {
	account *memory.Account
	mutex   sync.Mutex // joins and engines reserve from several cores
	ranks   [64]list.List
	bytes   int64 // of the tables in ranks
}

// keptTables are a child's UTIL message. Tables is nil once they are forgotten.
type keptTables struct {
	tables  []*table.Table
	bytes   int64
	rank    int
	element *list.Element // nil unless they may be forgotten
}

func newStore(account *memory.Account) *store { return &store{account: account} }

// Reserve takes bytes from the budget, forgetting tables if it must.
func (s *store) Reserve(bytes int64) bool {
	if s.account.Reserve(bytes) {
		return true
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for bytes <= s.account.Limit() && s.forgetOne(len(s.ranks)-1) {
		if s.account.Reserve(bytes) {
			return true
		}
	}
	return false
}

// Release gives back what Reserve took.
func (s *store) Release(bytes int64) { s.account.Release(bytes) }

// hold keeps tables until they are forgotten by name. It returns nil if they do not fit.
func (s *store) hold(tables []*table.Table) *keptTables {
	kept := &keptTables{tables: tables, bytes: bytesOf(tables)}
	if !s.Reserve(kept.bytes) {
		return nil
	}
	return kept
}

// offer keeps the tables of a child of some height for as long as there is room. It may return nil.
func (s *store) offer(tables []*table.Table, height int64) *keptTables {
	kept := &keptTables{tables: tables, bytes: bytesOf(tables), rank: bits.TrailingZeros64(uint64(height+1) | 1<<63)}
	if kept.rank == 0 && kept.bytes > cheapToRecall {
		return nil
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for s.bytes+kept.bytes > s.account.Limit()/2 || !s.account.Reserve(kept.bytes) {
		if !s.forgetOne(kept.rank) {
			return nil
		}
	}
	s.bytes, kept.element = s.bytes+kept.bytes, s.ranks[kept.rank].PushBack(kept)
	return kept
}

// tablesOf returns nil for tables that were not kept, or have been forgotten.
func (s *store) tablesOf(kept *keptTables) []*table.Table {
	if kept == nil {
		return nil
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return kept.tables
}

// forgetOne forgets the oldest tables of the lowest rank, if that is no higher than maxRank.
func (s *store) forgetOne(maxRank int) bool {
	for rank := range maxRank + 1 {
		if oldest := s.ranks[rank].Front(); oldest != nil {
			s.drop(oldest.Value.(*keptTables))
			return true
		}
	}
	return false
}

func (s *store) forget(kept *keptTables) {
	if kept != nil {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.drop(kept)
	}
}

func (s *store) drop(kept *keptTables) {
	if kept.element != nil {
		s.ranks[kept.rank].Remove(kept.element)
		s.bytes -= kept.bytes
	}
	s.account.Release(kept.bytes)
	*kept = keptTables{}
}

func bytesOf(tables []*table.Table) (bytes int64) {
	for _, t := range tables {
		bytes += t.Bytes()
	}
	return bytes
}
