//go:build cluster

package cluster

import (
	"bufio"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestScaling(t *testing.T) {
	for _, apply := range []string{"--server-side=true", "--server-side=false"} { // the second is how Helm 3 does it
		t.Run(apply, func(t *testing.T) {
			runSteps(t, newRelease(t), []step{
				{"install five workers", func(t *testing.T, r *release) {
					r.install(t, apply, "--set", "worker.replicas=5,nats.persistence.enabled=false")
				}},
				{"the autoscaler turned on takes no worker away", autoscalerTurnedOn},
				{"the autoscaler's number stays", autoscalersNumberStays},
				{"the guide's command follows six logs", sixLogs},
				{"the autoscaler turned off", func(t *testing.T, r *release) { r.upgrade(t, 2, "worker.autoscaling.enabled=false,worker.replicas=2") }},
				{"upgrades after kubectl scale", upgradesAfterScale},
				{"a larger limit on memory is requested too", requestFollowsLimit},
			})
		})
	}
}

// keepsWorkers checks that an upgrade replaces none of the workers.
func (r *release) keepsWorkers(t *testing.T, count int, settings string) {
	t.Helper()
	before := r.awaitWorkers(t, count)
	r.upgrade(t, count, settings)
	if now := r.awaitWorkers(t, count); !slices.Equal(now, before) {
		t.Errorf("the workers were %q, and are %q", before, now)
	}
}

// With no metrics server, an autoscaler enforces only its range.
func autoscalerTurnedOn(t *testing.T, r *release) {
	r.keepsWorkers(t, 5, "worker.autoscaling.enabled=true")
}

func autoscalersNumberStays(t *testing.T, r *release) {
	r.upgrade(t, 6, "worker.autoscaling.minReplicas=6")
	r.keepsWorkers(t, 6, "worker.autoscaling.minReplicas=2")
}

func sixLogs(t *testing.T, r *release) {
	guide, err := os.ReadFile("docs/kubernetes.md")
	check(t, err)
	words := strings.Fields(regexp.MustCompile(`kubectl logs [^#\n]* -f\b[^#\n]*`).FindString(string(guide)))
	command := exec.CommandContext(t.Context(), words[0], append(words[1:], "--namespace", r.namespace)...)
	command.Stderr = t.Output()
	output, err := command.StdoutPipe()
	check(t, err)
	check(t, command.Start())
	t.Cleanup(func() { _ = command.Wait() })
	silent := r.awaitWorkers(t, 6)
	for lines := bufio.NewScanner(output); len(silent) > 0; {
		if !lines.Scan() {
			t.Fatalf("%q showed nothing of %q", words, silent)
		}
		silent = slices.DeleteFunc(silent, func(worker string) bool { return strings.Contains(lines.Text(), worker) })
	}
}

func upgradesAfterScale(t *testing.T, r *release) {
	r.keepsWorkers(t, 2, "commonLabels=null") // it ends the hold that turning the autoscaler off may have needed
	r.kubectl(t, "scale", "deployment", r.object("worker"), "--replicas=3")
	r.keepsWorkers(t, 3, "metrics.dashboard.enabled=true")
	r.upgrade(t, 1, "worker.replicas=1")
	r.solve(t, "scaled", smallProblem())
}

func requestFollowsLimit(t *testing.T, r *release) {
	r.upgrade(t, 1, "worker.resources.requests.memory=,worker.resources.limits.memory=1100Mi")
	if request := r.kubectl(t, "get", "pods", r.selector("worker"), "--output=jsonpath={..spec.containers[0].resources.requests.memory}"); request != "1100Mi" {
		t.Errorf("the worker requests %s", request)
	}
}
