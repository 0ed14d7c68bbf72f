package bridge

import (
	"log/slog"
	"sync"
	"time"
)

// troubles logs each kind of trouble at most once a minute. The kinds are bounded by the mapping. It is safe for concurrent use.
type troubles struct {
	log *slog.Logger

	mutex sync.Mutex
	told  map[string]time.Time
}

func (t *troubles) warn(kind, message string, args ...any) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if time.Since(t.told[kind]) > time.Minute {
		t.told[kind] = time.Now()
		t.log.Warn(message, args...)
	}
}
