//go:build cluster

package cluster

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

const releasedCommit = "753dd11e6e8c4fe806b497201514b476c3b1caab"

func TestUpgradeFromTheRelease(t *testing.T) {
	runSteps(t, newRelease(t), []step{
		{"install the released chart", installReleased},
		{"this chart, with the old values and image", upgradeChartOnly},
		{"this image, with leaf nodes", upgradeImage},
		{"the server's metrics show the volume's limit", func(t *testing.T, r *release) { r.checkStoreLimit(t, 1<<30) }},
		{"a volume grows by the steps that the refusal gives", volumeGrows},
		{"the Job submits a problem above 1 MiB", largeProblem},
	})
}

func installReleased(t *testing.T, r *release) {
	released, err := checkout.BuildCommit(releasedCommit)
	if err != nil {
		t.Fatalf("the release is needed from the history: %v", err)
	}
	old := *image
	if loadsImages {
		old = "cecdpop:released"
		check(t, loadImage(released.Source, old))
	}
	r.installFrom(t, filepath.Join(released.Source, chart), old, "--set", "worker.replicas=2,nats.tls.enabled=true")
	r.awaitWorkers(t, 2)
	r.solve(t, "released", smallProblem())
}

func upgradeChartOnly(t *testing.T, r *release) {
	login, authority := r.secret(t, "auth"), r.secret(t, "tls")
	r.helm(t, "upgrade", r.name, chart, "--wait", "--reuse-values")
	r.awaitWorkers(t, 2)
	if !reflect.DeepEqual(r.secret(t, "auth"), login) || !reflect.DeepEqual(r.secret(t, "tls"), authority) {
		t.Error("the login or the certificates changed")
	}
	r.solve(t, "new-chart", smallProblem())
}

func upgradeImage(t *testing.T, r *release) {
	r.helm(t, "upgrade", r.name, chart, "--wait", "--reset-then-reuse-values", "--set-string", imageValues(*image), "--set", "worker.leafNode.enabled=true")
	r.awaitWorkers(t, 2)
	r.checkStored(t)
	helmTest(t, r)
}

func (r *release) checkStoreLimit(t *testing.T, volumes ...float64) {
	limit := seriesIn(t, r.get(t, r.object("nats-0"), 7777, "/metrics"), "cecdpop_server_store_limit_bytes")
	for _, volume := range volumes {
		if limit == volume*3/4 {
			return
		}
	}
	t.Errorf("JetStream's limit is %v, on a volume of %v", limit, volumes)
}

func volumeGrows(t *testing.T, r *release) {
	r.refuses(t, "nats.persistence.size=500Mi", "cannot shrink")
	r.refuses(t, "nats.persistence.storageClass=other", "cannot change")
	words := r.refuses(t, "nats.persistence.size=2Gi,worker.replicas=1", "cannot grow")
	if _, err := execute("", "sh", "-c", regexp.MustCompile(`kubectl .*`).FindString(words)); err != nil && strings.Contains(err.Error(), "support resize") {
		t.Skipf("the storage class lets no volume grow: %v", err)
	} else {
		check(t, err)
	}
	r.upgrade(t, 1, "nats.persistence.size=2Gi,worker.replicas=1")
	r.checkStoreLimit(t, 1<<30, 2<<30) // the volume may not have grown yet
	r.checkStored(t)
}

// largeProblem has its problem in two ConfigMaps of one volume, as the suite has no claim to spare and no shell to fill one.
func largeProblem(t *testing.T, r *release) {
	padding := strings.Repeat("# "+strings.Repeat("x", 98)+"\n", 7000)
	text, err := os.ReadFile(chart + "/files/test-problem.yaml")
	check(t, err)
	first, second, _ := strings.Cut(string(text), "constraints:")
	halves := []string{padding + first, padding + "constraints:" + second}
	for i, name := range []string{"first", "second"} {
		_, err := r.try(halves[i], "kubectl", "create", "configmap", name, "--from-file="+name+".yaml=/dev/stdin")
		check(t, err)
	}
	r.helm(t, "upgrade", r.name, chart, "--reset-then-reuse-values", "--set", "problem.path=/data/first.yaml,problem.args={/data/second.yaml,--json}",
		"--set-json", `client.extraVolumes=[{"name": "data", "projected": {"sources": [{"configMap": {"name": "first"}}, {"configMap": {"name": "second"}}]}}]`,
		"--set-json", `client.extraVolumeMounts=[{"name": "data", "mountPath": "/data"}]`)
	if result := r.jobResult(t, r.selector("client")); !strings.Contains(result, `"cost":20,`) {
		t.Errorf("want the cost 20, got %s", result)
	}
}
