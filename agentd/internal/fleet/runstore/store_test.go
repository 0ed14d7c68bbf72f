package runstore

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/shard"
	"github.com/cecdpop/cecdpop/bus"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func connect(t *testing.T, config bus.ServerConfig) *nats.Conn {
	server, err := bus.StartServer(config)
	check(t, err)
	t.Cleanup(server.Close)
	conn, err := server.Connect()
	check(t, err)
	t.Cleanup(conn.Close)
	return conn
}

func newStore(t *testing.T) *Store {
	store, err := Create(t.Context(), connect(t, bus.ServerConfig{Store: t.TempDir()}), Config{})
	check(t, err)
	t.Cleanup(store.Close)
	return store
}

func newRun(name string) *Run {
	return &Run{Format: Format, Name: name, ID: NewID(), State: Queued, Shards: []shard.Weight{{}}}
}

func TestAServerWithoutJetStreamIsAnError(t *testing.T) {
	if _, err := Create(t.Context(), connect(t, bus.ServerConfig{}), Config{}); err == nil || !strings.Contains(err.Error(), "need JetStream") {
		t.Errorf("got %v", err)
	}
}

func TestStaleWritesChangeNothingAndUpdatesAllCount(t *testing.T) {
	store, run := newStore(t), newRun("a.b *")
	check(t, store.Swap(t.Context(), run))
	var writers sync.WaitGroup
	for range 20 {
		writers.Go(func() {
			if _, err := store.Update(t.Context(), run.Name, func(run *Run) bool { run.Attempt++; return true }); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	for _, stale := range []*Run{run, newRun(run.Name)} {
		if err := store.Swap(t.Context(), stale); !errors.Is(err, ErrConflict) {
			t.Errorf("a write at revision %d gave %v", stale.Revision, err)
		}
	}
	if latest, err := store.Get(t.Context(), run.Name); err != nil || latest.Attempt != 20 {
		t.Errorf("got %+v, %v", latest, err)
	}
}

func TestBlobsOfAnySize(t *testing.T) {
	store, id := newStore(t), NewID()
	for _, size := range []int{0, 1, maxChunk, 5*maxChunk + 1} {
		name, data := fmt.Sprint("work.", size), bytes.Repeat([]byte("1234567"), size)[:size]
		check(t, store.Put(t.Context(), id, name, data))
		if got, err := store.Fetch(t.Context(), id, name); err != nil || !bytes.Equal(got, data) {
			t.Errorf("%d bytes came back as %d, %v", size, len(got), err)
		}
	}
}

func TestSweepRemovesOnlyOldResultsAndOldOrphans(t *testing.T) {
	store, ctx := newStore(t), t.Context()
	old, fresh, waiting := newRun("old"), newRun("fresh"), newRun("waiting")
	old.Finish("")
	fresh.Finish("")
	old.Finished = time.Now().Add(-2 * time.Hour)
	const orphan = "1-orphan"
	kept := map[string]bool{old.ID: false, fresh.ID: true, waiting.ID: true, orphan: true}
	for id := range kept {
		check(t, store.Put(ctx, id, "blob", nil))
	}
	check(t, errors.Join(store.Swap(ctx, old), store.Swap(ctx, fresh), store.Swap(ctx, waiting)))
	check(t, store.Put(ctx, fresh.ID, DirectoryBlob, nil))
	for i, orphanAge := range []time.Duration{time.Hour, 0} {
		if removed, err := store.Sweep(ctx, time.Hour, orphanAge); err != nil || removed != 1-i {
			t.Fatalf("removed %d, %v", removed, err)
		}
		for id, want := range kept {
			if _, err := store.Fetch(ctx, id, "blob"); (err == nil) != want {
				t.Errorf("the blob of %s gives %v", id, err)
			}
		}
		kept[orphan] = false
	}
	if _, err := store.Fetch(ctx, fresh.ID, DirectoryBlob); !errors.Is(err, ErrNotFound) {
		t.Errorf("the problem of a run that has ended gives %v", err)
	}
	check(t, store.Swap(ctx, newRun("old")))
	check(t, store.remove(ctx, old))
	if _, err := store.Get(ctx, "old"); err != nil {
		t.Errorf("a late sweep removed the next run of that name: %v", err)
	}
}

// Users' streams hold records of this form. A change needs a new format, and this sample must stay readable.
const sampleRecord = `{"format":1,"name":"night.1","id":"1797753518-kx3fq7pd2m4a","digest":"9f86","spec":{"title":"a.yaml","objective":"min",` +
	`"algorithm":"auto","root":"x","max_memory":1024,"max_attempts":5,"trace":true,"external":["lamp"],"follow":true,"agents":2},` +
	`"shards":[{"agents":2,"load":200000,"crossing":0}],"state":"running","reason":"r","submitted":"2026-12-20T08:00:00Z",` +
	`"deadline":"2026-12-20T09:00:00Z","cancelled":"2026-12-20T08:00:09Z","started":"2026-12-20T08:00:08Z","attempt":2,"losses":1,` +
	`"alone":true,"nonce":77,"budget":1024,"hosts":[{"worker":"id","name":"w0","first":0,"end":1,"agents":2,"reported":true}],` +
	`"result":"result.2.0.1","status":"optimal","cost":1.5,"updates":1}`

func TestFormat1StaysReadable(t *testing.T) {
	run, err := parseRun("cecdpop.run.night%2E1", []byte(sampleRecord), 1)
	check(t, err)
	if again, err := json.Marshal(run); err != nil || string(again) != sampleRecord {
		t.Errorf("got %s, %v", again, err)
	}
}

func TestFormat2StaysReadable(t *testing.T) {
	sample := strings.Replace(sampleRecord, `"format":1`, `"format":2`, 1)
	run, err := parseRun("cecdpop.run.night%2E1", []byte(sample), 1)
	check(t, err)
	if again, err := json.Marshal(run); err != nil || string(again) != sample {
		t.Errorf("got %s, %v", again, err)
	}
}

func TestUnreadableRecordsAreSkipped(t *testing.T) {
	store := newStore(t)
	for i, change := range [][2]string{{`"format":1`, `"format":3`}, {`"end":1`, `"end":2`}, {`"id":"1797753518-`, `"id":"1-.>`}, {`{`, `[`}} {
		name := fmt.Sprint("bad", i)
		_, err := store.js.Publish(t.Context(), runSubject(name), []byte(strings.NewReplacer("night.1", name, change[0], change[1]).Replace(sampleRecord)))
		check(t, err)
	}
	check(t, store.Swap(t.Context(), newRun("good")))
	mirror := store.NewMirror()
	news, err := mirror.Sync(t.Context())
	check(t, err)
	runs, err := store.List(t.Context())
	if err != nil || len(runs) != 1 || len(news.Unreadable) != 4 || len(mirror.Active) != 1 {
		t.Errorf("listed %v, %v; the mirror has %v, and skipped %v", runs, err, mirror.Active, news.Unreadable)
	}
}
