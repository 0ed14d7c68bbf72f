package runstore

import (
	"encoding/json"
	"fmt"
	"testing"
)

// What a sliced run of format 1 stores beside its ledger, whose sample is in package slicing.
const (
	slicedRecord = `{"format":1,"name":"r","id":"1-a","digest":"","spec":{"objective":"min","algorithm":"auto","max_attempts":5,"agents":3,"slices":7},
		"shards":[{"agents":3,"load":1,"crossing":0}],"core":{"largest":36,"work":52},"sliced":true,
		"slices":{"done":2,"running":1,"waiting":3,"cut":1,"seconds":0.5,"workers":[{"worker":"w","done":2}]},
		"state":"running","submitted":"2026-01-01T00:00:00Z","attempt":1,"hosts":[{"worker":"x","name":"w","first":0,"end":1,"agents":3}]}`
	storedCutset                = `{"format":1,"variables":[{"name":"a","values":3,"saving":1},{"name":"b","values":5,"saving":0.9},{"name":"c","values":2,"saving":0.5}],"cutoff":40}`
	ticketSubject, storedTicket = "cecdpop.slice.1-a.0_2-4", `{"format":1,"best":21.5}`
)

func TestASlicedRunOfFormat1OpensAndIsCutAsItWas(t *testing.T) {
	run, err := parseRun(runSubject("r"), []byte(slicedRecord), 1)
	if err != nil || !run.Sliced || run.Spec.Slices != 7 || *run.Core != (Core{36, 52}) || fmt.Sprint(*run.Progress) != "{{2 1 3 1 0 0.5} [{w 2}]}" {
		t.Errorf("got %+v, %v", run, err)
	}
	var cutset StoredCutset
	if err := json.Unmarshal([]byte(storedCutset), &cutset); err != nil {
		t.Fatal(err)
	}
	parts := cutset.Cut(nil, 7)
	if got := fmt.Sprint(parts, cutset.Cut(parts[1], 6), cutset.Cutoff); got != "[0_0-1 0_2-4 1_0-1 1_2-4 2_0-1 2_2-4] [0_2_0 0_2_1 0_3_0 0_3_1 0_4_0 0_4_1] 40" {
		t.Errorf("got %s", got)
	}
}

func TestATicketOfFormat1OpensAndOthersAreOfNoRun(t *testing.T) {
	if got := parseTicket(ticketSubject, []byte(storedTicket)); got.Run != "1-a" || got.Slice != "0_2-4" || fmt.Sprint(got.Best) != "21.5" {
		t.Errorf("got %+v", got)
	}
	for _, data := range []string{`{"format":2}`, `{"format":1,"best":[]}`, ""} {
		if got := parseTicket(ticketSubject, []byte(data)); got.Run != "" {
			t.Errorf("%s: got %+v", data, got)
		}
	}
}
