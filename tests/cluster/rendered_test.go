//go:build cluster

package cluster

import (
	"fmt"
	"strings"
	"testing"
)

// TestOnlyRendered uses the chart as Argo CD does, with no look at the cluster.
func TestOnlyRendered(t *testing.T) {
	runSteps(t, newRelease(t), []step{
		{"apply one node", func(t *testing.T, r *release) {
			check(t, r.apply(t, 1))
			r.awaitWorkers(t, 1)
		}},
		{"three nodes are refused, and none starts", renderedNodeChange},
		{"one node comes back", func(t *testing.T, r *release) {
			check(t, r.apply(t, 1))
			r.awaitPods(t, "nats", 1)
			r.awaitWorkers(t, 1)
			r.solve(t, "back", smallProblem())
		}},
	})
}

func (r *release) apply(t *testing.T, nodes int) error {
	manifests := r.helm(t, "template", r.name, chart, "--skip-tests", "--set-string", imageValues(*image),
		"--set", fmt.Sprint("nats.replicas=", nodes), "--set", "nats.auth.enabled=false,nats.persistence.enabled=false,nats.resources.requests.cpu=20m",
		"--set", "worker.replicas=1,worker.resources.requests.cpu=20m,worker.resources.requests.memory=128Mi")
	_, err := r.try(manifests, "kubectl", "apply", "--filename=-")
	return err
}

func renderedNodeChange(t *testing.T, r *release) {
	refused(t, r.apply(t, 3), "field is immutable")
	eventually(t, func() error {
		states := r.kubectl(t, "get", "pods", r.object("nats-1"), r.object("nats-2"), "--ignore-not-found", "--output=jsonpath={..state}")
		if strings.Count(states, "couldn't find key installed-with-3") != 2 {
			return fmt.Errorf("the new nodes are not held back: %s", states)
		}
		return nil
	})
}
