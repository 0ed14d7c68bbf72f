//go:build cluster

package cluster

import (
	"encoding/json"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
)

const kedaModule = "github.com/kedacore/keda/v2@v2.20.2"

// installKEDADefinition gives the cluster KEDA's own schema. The test then plays the operator.
func installKEDADefinition(t *testing.T) {
	if _, err := execute("", "kubectl", "get", "crd", "scaledobjects.keda.sh"); err == nil {
		t.Skip("the cluster has a KEDA, which would scale against the test")
	}
	var module struct{ Dir string }
	output, err := execute("", "go", "mod", "download", "-C", t.TempDir(), "-json", kedaModule)
	if err != nil {
		t.Skipf("KEDA's sources cannot be fetched: %v", err)
	}
	check(t, json.Unmarshal([]byte(output), &module))
	definition := "--filename=" + filepath.Join(module.Dir, "config/crd/bases/keda.sh_scaledobjects.yaml")
	_, err = execute("", "kubectl", "create", definition)
	check(t, err)
	t.Cleanup(func() { _, _ = execute("", "kubectl", "delete", definition) })
	_, err = execute("", "kubectl", "wait", "--for=condition=Established", definition)
	check(t, err)
}

// lag finds a consumer's leader and reads its lag, as KEDA's scaler does among servers that do not advertise themselves.
func (r *release) lag(t *testing.T, trigger map[string]string) (int, error) {
	var server struct {
		Advertised []string `json:"connect_urls"`
		Cluster    struct{ URLs []string }
	}
	check(t, json.Unmarshal([]byte(r.get(t, r.object("nats-0"), 8222, "/varz")), &server))
	if len(server.Advertised) > 0 {
		t.Fatalf("the scaler would dial %q", server.Advertised)
	}
	for _, route := range server.Cluster.URLs {
		node, _, _ := strings.Cut(route, ".")
		if host := node + "." + trigger["natsServerMonitoringEndpoint"]; host != strings.Replace(route, ":6222", ":8222", 1) {
			t.Fatalf("the scaler would ask %s for the node at %s", host, route)
		}
		var report struct {
			Accounts []struct {
				Streams []struct {
					Name      string
					Consumers []struct {
						Name           string
						Pending        int `json:"num_pending"`
						Unacknowledged int `json:"num_ack_pending"`
						Cluster        struct{ Leader string }
					} `json:"consumer_detail"`
				} `json:"stream_detail"`
			} `json:"account_details"`
		}
		check(t, json.Unmarshal([]byte(r.get(t, node, 8222, "/jsz?config=true&consumers=true&acc="+url.QueryEscape(trigger["account"]))), &report))
		for _, account := range report.Accounts {
			for _, stream := range account.Streams {
				for _, consumer := range stream.Consumers {
					if stream.Name == trigger["stream"] && consumer.Name == trigger["consumer"] && consumer.Cluster.Leader == node {
						return consumer.Pending + consumer.Unacknowledged, nil
					}
				}
			}
		}
	}
	return 0, fmt.Errorf("leader node not found for consumer %s", trigger["consumer"])
}

// awaitLags waits until the triggers read so many slices and runs.
func (r *release) awaitLags(t *testing.T, want ...int) {
	var object struct {
		Spec struct {
			Triggers []struct{ Metadata map[string]string }
		}
	}
	check(t, json.Unmarshal([]byte(r.kubectl(t, "get", "scaledobject", r.object("worker"), "--output=json")), &object))
	for i, count := range want {
		eventually(t, func() error {
			trigger := object.Spec.Triggers[i].Metadata
			lag, err := r.lag(t, trigger)
			if err == nil && lag != count {
				err = fmt.Errorf("the lag of %s is %d, not %d", trigger["consumer"], lag, count)
			}
			return err
		})
	}
}

func kedaReads(t *testing.T, r *release) {
	installKEDADefinition(t)
	r.keepsWorkers(t, 2, "worker.keda.enabled=true")
	r.awaitLags(t, 0, 0)
	r.kubectl(t, "scale", "deployment", r.object("worker"), "--replicas=0")
	r.awaitPods(t, "worker", 0)

	r.helm(t, "upgrade", r.name, chart, "--reset-then-reuse-values", "--set-file", "problem.content="+chart+"/files/test-problem.yaml", "--set", "problem.args={--json}")
	r.awaitLags(t, 0, 1)
	r.awaitPods(t, "worker", 0)
	r.kubectl(t, "scale", "deployment", r.object("worker"), "--replicas=1")
	if result := r.jobResult(t, r.selector("client")); !strings.Contains(result, `"cost":20,`) {
		t.Errorf("want the cost 20, got %s", result)
	}
	r.awaitLags(t, 0, 0)
	r.upgrade(t, 2, "worker.keda.enabled=false")
}
