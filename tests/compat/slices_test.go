package compat

import "testing"

func TestSlicesAreSolvedWholeByTheReleaseAndItReadsTheirResult(t *testing.T) {
	old, current := versions(t)
	k := newTask(t, old, "sliced", old.generate(t, "random --variables 9 --domain 4 --density 0.6 --hard 0"), "dpop")
	for name, workers := range map[string][]version{"old": {old}, "under an old scheduler": {old, current}, "beside an old worker": {current, old}} {
		t.Run(name, func(t *testing.T) {
			s := current.serve(t, t.TempDir())
			for _, worker := range workers {
				s.addWorker(t, worker)
			}
			got := proved(t, s.run(t, current, k.command("submit", k.path, "--run", "r", "--slices", "8")...))
			k.requireTrueCost(t, got)
			if read := proved(t, s.run(t, old, "result", "r", "--json")); got.Cost != k.want.Cost || read.Cost != got.Cost {
				t.Errorf("got %s, the release reads %s, and the optimum is %s", got.Cost, read.Cost, k.want.Cost)
			}
		})
	}
}
