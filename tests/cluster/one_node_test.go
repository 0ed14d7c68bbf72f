//go:build cluster

package cluster

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
)

func TestOneNATSNode(t *testing.T) {
	runSteps(t, newRelease(t), []step{
		{"install in a restricted namespace", installRestricted},
		{"helm test", helmTest},
		{"the problem given at the install", problemAtInstall},
		{"the example Job", exampleJob},
		{"10,000 agents on three workers", tenThousandAgents},
		{"metrics scraped", metricsScraped},
		{"a client without credentials refused", strangerRefused},
		{"a worker pod killed in a run", workerKilled},
		{"a worker pod drained in a run", workerDrained},
		{"scale from 3 to 5", scaleUp},
		{"the NATS pod deleted", natsDeleted},
		{"workers alive but unready without NATS", natsAway},
		{"an upgrade keeps credentials and results", upgradeKeeps},
		{"a change to three nodes refused", nodeChangeRefused},
		{"a second release on this NATS", outsideNATS},
		{"uninstall keeps the volume, the login and the authority", uninstallKeepsVolume},
	})
}

func installRestricted(t *testing.T, r *release) {
	_, err := r.try("", "kubectl", "run", "plain", "--image="+*image, "--dry-run=server")
	refused(t, err, `violates PodSecurity "restricted`)

	file := filepath.Join(t.TempDir(), "problem.wcsp")
	check(t, os.WriteFile(file, []byte(smallProblem().text), 0o600))
	r.install(t, "--set-file", "problem.content="+file, "--set", "problem.fileName=problem.wcsp,problem.args={--json}")
	r.awaitWorkers(t, 3)
	t.Log("\n" + r.kubectl(t, "get", "pods"))
}

func helmTest(t *testing.T, r *release) {
	_, log, _ := strings.Cut(r.helm(t, "test", r.name, "--logs"), "POD LOGS: ")
	if !strings.Contains(log, "optimal") {
		t.Errorf("the test's pod proved nothing: %s", log)
	}
	t.Log(log)
}

// jobResult waits for a Job, and returns the line of its log that is the result in JSON.
func (r *release) jobResult(t *testing.T, selector string) string {
	r.kubectl(t, "wait", "--for=condition=Complete", "job", selector, "--timeout="+patience.String())
	pod := r.kubectl(t, "get", "pods", selector, "--field-selector=status.phase=Succeeded", "--output=name")
	log := r.kubectl(t, "logs", strings.TrimSpace(pod))
	for line := range strings.Lines(log) {
		if strings.HasPrefix(line, "{") {
			return line
		}
	}
	t.Fatalf("no result in the log:\n%s", log)
	return ""
}

func problemAtInstall(t *testing.T, r *release) {
	smallProblem().verify(t, r.jobResult(t, r.selector("client")))
}

func exampleJob(t *testing.T, r *release) {
	r.kubectl(t, "create", "configmap", "problem", "--from-file=problem.yaml="+chart+"/files/test-problem.yaml")
	manifest, err := os.ReadFile("k8s/job.yaml")
	check(t, err)
	_, err = r.try(strings.ReplaceAll(string(manifest), defaultImage, *image), "kubectl", "apply", "--filename=-")
	check(t, err)
	if result := r.jobResult(t, "--selector=job-name=solve"); !strings.Contains(result, `"cost":20,`) {
		t.Errorf("want the cost 20, got %s", result)
	}
}

// checkSharing solves a problem, and checks by the workers' own counters that each hosted at least half its share.
func (r *release) checkSharing(t *testing.T, workers []string, run string, p problem) {
	const hosted = "cecdpop_agents_hosted_total"
	before := map[string]float64{}
	for _, worker := range workers {
		before[worker] = r.metric(t, worker, hosted)
	}
	r.solve(t, run, p)
	for _, worker := range workers {
		if agents := r.metric(t, worker, hosted) - before[worker]; agents < float64(len(p.best)/len(workers)/2) {
			t.Errorf("%s hosted only %v of %d agents", worker, agents, len(p.best))
		}
	}
}

func tenThousandAgents(t *testing.T, r *release) {
	r.checkSharing(t, r.awaitWorkers(t, 3), "ten-thousand", cliques(2500, 4, 4))
}

func metricsScraped(t *testing.T, r *release) {
	optimal := 0.0
	for _, worker := range r.awaitWorkers(t, 3) {
		messages, budget := r.metric(t, worker, `cecdpop_messages_total{phase="util"}`), r.metric(t, worker, "cecdpop_memory_budget_bytes")
		t.Logf("%s: %v UTIL messages, a budget of %v MiB", worker, messages, budget/(1<<20))
		if messages == 0 || budget != 512<<20 {
			t.Error("want some messages, and a budget of half the pod's 1 GiB")
		}
		optimal += r.metric(t, worker, `cecdpop_runs_total{status="optimal"}`)
	}
	if optimal != 4 {
		t.Errorf("the workers count %v optimal runs, want the 4 so far", optimal)
	}
}

// connect tries to log in to NATS from outside the cluster.
func (r *release) connect(t *testing.T, options ...nats.Option) error {
	conn, err := nats.Connect(r.forward(t, "service/"+r.object("nats"), 4222), options...)
	conn.Close()
	return err
}

func strangerRefused(t *testing.T, r *release) {
	login := r.secret(t, "auth")
	check(t, r.connect(t, nats.UserInfo(string(login["user"]), string(login["password"]))))
	for _, err := range []error{r.connect(t), r.connect(t, nats.UserInfo(string(login["user"]), "wrong"))} {
		if !errors.Is(err, nats.ErrAuthorization) {
			t.Errorf("want %v, got %v", nats.ErrAuthorization, err)
		}
	}
}

func workerKilled(t *testing.T, r *release) {
	r.kubectl(t, "delete", "pod", r.startLongRun(t, "killed"), "--grace-period=1")
	r.awaitWorkers(t, 3)
	if r.await(t, "killed").Attempt < 2 {
		t.Error("the run was not taken up again, so the pod did not go in the middle of it")
	}
}

func workerDrained(t *testing.T, r *release) {
	r.upgrade(t, 3, "worker.drainSeconds=300")
	r.kubectl(t, "delete", "pod", r.startLongRun(t, "drained"))
	r.awaitWorkers(t, 3)
	if r.await(t, "drained").Attempt != 1 {
		t.Error("the worker left before its run had ended")
	}
}

func scaleUp(t *testing.T, r *release) {
	r.upgrade(t, 5, "worker.replicas=5")
	r.checkSharing(t, r.awaitWorkers(t, 5), "five-workers", cliques(250, 4, 4))
}

func natsDeleted(t *testing.T, r *release) {
	r.kubectl(t, "delete", "pod", r.object("nats-0"))
	r.awaitPods(t, "nats", 1)
	r.awaitWorkers(t, 5)
	r.checkStored(t)
	r.solve(t, "after-restart", smallProblem())
}

func natsAway(t *testing.T, r *release) {
	workers := r.awaitPods(t, "worker", 5)
	r.kubectl(t, "scale", "statefulset", r.object("nats"), "--replicas=0")
	r.kubectl(t, "wait", "pods", r.selector("worker"), "--for=condition=Ready=false", "--timeout="+patience.String())
	for _, worker := range workers {
		r.fetch(t, worker.Metadata.Name, 9090, "/healthz")
	}
	r.kubectl(t, "scale", "statefulset", r.object("nats"), "--replicas=1")
	if now := r.awaitPods(t, "worker", 5); !reflect.DeepEqual(now, workers) {
		t.Errorf("the workers restarted: %+v, then %+v", workers, now)
	}
}

func upgradeKeeps(t *testing.T, r *release) {
	login := r.secret(t, "auth")
	old := append(r.awaitPods(t, "nats", 1), r.awaitPods(t, "worker", 5)...)
	r.upgrade(t, 3, "worker.replicas=3,nats.tls.enabled=true")
	for _, p := range append(r.awaitPods(t, "nats", 1), r.awaitPods(t, "worker", 3)...) {
		if slices.ContainsFunc(old, func(o pod) bool { return o.Metadata.UID == p.Metadata.UID }) {
			t.Errorf("turning TLS on did not replace %s", p.Metadata.Name)
		}
	}
	if !reflect.DeepEqual(r.secret(t, "auth"), login) {
		t.Error("the credentials changed")
	}
	r.checkStored(t)
	r.solve(t, "after-upgrade", smallProblem())
}

func nodeChangeRefused(t *testing.T, r *release) {
	r.refuses(t, "nats.replicas=3", "nats.replicas cannot change")
}

func outsideNATS(t *testing.T, r *release) {
	guest := &release{namespace: r.namespace, name: "guest", stored: r.stored}
	guest.install(t, "--set", fmt.Sprintf("worker.replicas=1,nats.enabled=false,externalNats.url=tls://%s:4222,externalNats.existingSecret=%s,externalNats.tls.caSecret=%s",
		r.object("nats"), r.object("auth"), r.object("tls")))
	workers := []string{guest.awaitPods(t, "worker", 1)[0].Metadata.Name}
	for _, p := range r.awaitPods(t, "worker", 3) {
		workers = append(workers, p.Metadata.Name)
	}
	r.awaitRoster(t, workers)
	guest.checkSharing(t, workers, "with-guest", cliques(100, 4, 4))
	guest.uninstall(t)
}

// uninstall removes the release, and waits until nothing of it is left but what is named.
func (r *release) uninstall(t *testing.T, kept ...string) {
	const kinds = "all,configmaps,secrets,serviceaccounts,persistentvolumeclaims,poddisruptionbudgets,networkpolicies"
	r.helm(t, "uninstall", r.name, "--wait")
	eventually(t, func() error {
		left := strings.Fields(r.kubectl(t, "get", kinds, "--selector=app.kubernetes.io/instance="+r.name, "--output=name"))
		if !slices.Equal(left, kept) {
			return fmt.Errorf("%q are left, want %q", left, kept)
		}
		return nil
	})
}

func uninstallKeepsVolume(t *testing.T, r *release) {
	login, authority := r.secret(t, "auth"), r.secret(t, "tls")
	r.uninstall(t, "configmap/"+r.object("nats-nodes"), "secret/"+r.object("auth"), "secret/"+r.object("tls"), "persistentvolumeclaim/data-"+r.object("nats-0"))
	_, err := r.try("", "helm", "install", r.name, chart, "--set", "nats.replicas=3")
	refused(t, err, "nats.replicas cannot change")
	r.install(t, "--set", "worker.replicas=1,nats.tls.enabled=true,nats.persistence.whenDeleted=Delete")
	if !reflect.DeepEqual(r.secret(t, "auth"), login) || !reflect.DeepEqual(r.secret(t, "tls"), authority) {
		t.Error("devices would be locked out of the new release")
	}
	r.checkStored(t)
	r.uninstall(t)
}
