package memory

import "testing"

func TestALargeRunCannotStarveASmallOne(t *testing.T) {
	const size = 10 * assured
	pool := NewPool(size)
	large, small := pool.Open(0), pool.Open(2*assured)
	if !large.Reserve(size) || large.Reserve(1) {
		t.Fatal("an account should reach the pool's limit, and not pass it")
	}
	if !small.Reserve(assured) || small.Reserve(1) {
		t.Fatal("a full pool should still give the assured share, and no more")
	}
	if large.Crowded() || !small.Crowded() {
		t.Fatal("only the run that met a full pool was crowded")
	}
	if large.Close(); pool.Used() != assured || !small.Reserve(assured) || small.Reserve(1) {
		t.Fatal("closing should free the pool, up to each account's own limit")
	}
}
