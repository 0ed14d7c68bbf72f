package chart

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	autoscalingv2 "k8s.io/api/autoscaling/v2"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/kube-openapi/pkg/validation/spec"
	"k8s.io/kube-openapi/pkg/validation/strfmt"
	"k8s.io/kube-openapi/pkg/validation/validate"
	"sigs.k8s.io/yaml"
)

const (
	kedaModule = "github.com/kedacore/keda/v2@v2.20.2"
	ownKEDA    = "nats: {enabled: false}\nexternalNats: {url: 'nats://n', auth: none, monitor: 'https://n:8222'}\n" +
		"worker: {keda: {enabled: true, minReplicas: 2, account: team, behavior: {scaleDown: {stabilizationWindowSeconds: 60}}}}"
)

// scaledObject leaves its spec to KEDA's own schema.
type scaledObject struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata"`
	Spec              json.RawMessage `json:"spec"`
}

type scaling struct {
	ScaleTargetRef  struct{ Name string }
	MinReplicaCount int
	Fallback        struct{ Replicas int }
	Triggers        []struct {
		Type     string
		Metadata map[string]string
	}
}

func scalingOf(t *testing.T, r release) (s scaling) {
	equal(t, "reading the spec", json.Unmarshal(find[*scaledObject](t, r, workersObject).Spec, &s), nil)
	return s
}

// kedaFile reads a file of KEDA's sources, which are fetched and never built.
func kedaFile(t *testing.T, path string) []byte {
	download := exec.CommandContext(t.Context(), "go", "mod", "download", "-json", kedaModule)
	download.Dir = t.TempDir()
	output, err := download.Output()
	var module struct{ Dir string }
	if err != nil || json.Unmarshal(output, &module) != nil {
		t.Skipf("%s cannot be fetched: %v\n%s", kedaModule, err, output)
	}
	return []byte(read(filepath.Join(module.Dir, path)))
}

// forbidUnknown makes a schema refuse the fields that the API server would prune.
func forbidUnknown(schema *spec.Schema) {
	if len(schema.Properties) > 0 {
		schema.AdditionalProperties = &spec.SchemaOrBool{}
	}
	for name, property := range schema.Properties {
		forbidUnknown(&property)
		schema.Properties[name] = property
	}
	if schema.Items != nil {
		forbidUnknown(schema.Items.Schema)
	}
}

func TestTheScaledObjectMeetsKEDAsSchemas(t *testing.T) {
	var definition struct {
		Spec struct {
			Versions []struct {
				Schema struct{ OpenAPIV3Schema spec.Schema }
			}
		}
	}
	text := must(yaml.YAMLToJSON(kedaFile(t, "config/crd/bases/keda.sh_scaledobjects.yaml")))
	equal(t, "reading the definition", json.Unmarshal(text, &definition), nil)
	schema := definition.Spec.Versions[0].Schema.OpenAPIV3Schema.Properties["spec"]
	forbidUnknown(&schema)
	check := func(text string) error {
		var value any
		equal(t, "reading the spec", json.Unmarshal([]byte(text), &value), nil)
		return validate.AgainstSchema(&schema, value, strfmt.Default)
	}
	var catalogue struct {
		Scalers []struct {
			Type       string
			Parameters []struct {
				Name, Default string
				Optional      bool
			}
		}
	}
	equal(t, "reading the scalers", json.Unmarshal(kedaFile(t, "schema/generated/scalers-schema.json"), &catalogue), nil)

	for _, values := range []string{kedaOn, ownKEDA} {
		r := render(t, values)
		text := string(find[*scaledObject](t, r, workersObject).Spec)
		equal(t, "faults", check(text), nil)
		if check(strings.Replace(text, "lagThreshold\":\"4\"", "lagThreshold\":4", 1)) == nil || check(strings.Replace(text, "pollingInterval", "polling", 1)) == nil {
			t.Error("the schema takes anything")
		}
		for _, trigger := range scalingOf(t, r).Triggers {
			for _, scaler := range catalogue.Scalers {
				for _, parameter := range scaler.Parameters {
					if scaler.Type != trigger.Type {
						continue
					}
					if trigger.Metadata[parameter.Name] == "" && !parameter.Optional && parameter.Default == "" {
						t.Errorf("a trigger lacks %s", parameter.Name)
					}
					delete(trigger.Metadata, parameter.Name)
				}
			}
			equal(t, "what the scaler does not know", trigger.Metadata, map[string]string{})
		}
	}
}

func TestKEDAScalesFromZeroEvenWithoutItsConsumers(t *testing.T) {
	r := render(t, kedaOn+"nats: {replicas: 3}")
	s := scalingOf(t, r)
	equal(t, "the least workers, and those while the scaler fails", []int{s.MinReplicaCount, s.Fallback.Replicas}, []int{0, 1})
	equal(t, "the target's component", r.pods()[s.ScaleTargetRef.Name].Labels["app.kubernetes.io/component"], "worker")
	equal(t, "other autoscalers", names[*autoscalingv2.HorizontalPodAutoscaler](r), nil)
	// The scaler asks each node under the first label of its route, followed by the endpoint.
	for _, route := range parseConfig(t, r, "<dcop-cecdpop-auth/route-password>", "x").Cluster.Routes {
		host := must(url.Parse(route)).Hostname()
		node, _, _ := strings.Cut(host, ".")
		equal(t, "a node's monitor", node+"."+s.Triggers[0].Metadata["natsServerMonitoringEndpoint"], host+":8222")
	}
	own := scalingOf(t, render(t, ownKEDA)).Triggers[0].Metadata
	equal(t, "an outside NATS", []string{own["natsServerMonitoringEndpoint"], own["useHttps"], own["account"]}, []string{"n:8222", "true", "team"})
}

// lag reads a lone server as pkg/scalers/nats_jetstream_scaler.go does.
func lag(t *testing.T, monitor string, trigger map[string]string) (int, error) {
	var report struct {
		Accounts []struct {
			Name    string `json:"name"`
			Streams []struct {
				Name      string `json:"name"`
				Consumers []struct {
					Name           string `json:"name"`
					Pending        int    `json:"num_pending"`
					Unacknowledged int    `json:"num_ack_pending"`
				} `json:"consumer_detail"`
			} `json:"stream_detail"`
		} `json:"account_details"`
	}
	response, err := http.Get("http://" + monitor + "/jsz?" + url.Values{"acc": {trigger["account"]}, "consumers": {"true"}, "config": {"true"}}.Encode())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	equal(t, "reading /jsz", json.NewDecoder(response.Body).Decode(&report), nil)
	for _, account := range report.Accounts {
		for _, stream := range account.Streams {
			for _, consumer := range stream.Consumers {
				if account.Name == trigger["account"] && stream.Name == trigger["stream"] && consumer.Name == trigger["consumer"] {
					return consumer.Pending + consumer.Unacknowledged, nil
				}
			}
		}
	}
	return 0, fmt.Errorf("consumer %q not found in stream %q", trigger["consumer"], trigger["stream"])
}

func TestTheScalerSeesWorkWhileThereIsNoWorker(t *testing.T) {
	triggers, server := scalingOf(t, render(t, kedaOn)).Triggers, startServer(t)
	await := func(what string, holds func(slices, runs int) bool) {
		t.Helper()
		for deadline := time.Now().Add(3 * time.Minute); ; time.Sleep(50 * time.Millisecond) {
			slices, slicesErr := lag(t, server.monitor, triggers[0].Metadata)
			runs, runsErr := lag(t, server.monitor, triggers[1].Metadata)
			if slicesErr == nil && runsErr == nil && holds(slices, runs) {
				return
			} else if time.Now().After(deadline) {
				t.Fatalf("%s: %d slices (%v) and %d runs (%v)", what, slices, slicesErr, runs, runsErr)
			}
		}
	}
	idle := func(slices, runs int) bool { return slices+runs == 0 }

	server.run(t, "submit", "--detach", testProblem)
	if _, err := lag(t, server.monitor, triggers[1].Metadata); err == nil {
		t.Error("on a new store, the scaler does not fail, so no fallback starts a worker")
	}
	_, stop := serve(t, 1, "worker", "--nats="+server.url, "--http=0", "--max-slices=1")
	await("after the first run", idle)

	heavy := filepath.Join(t.TempDir(), "heavy.yaml")
	problem := must(cecdpop(t, "gen", "random", "--variables=12", "--domain=10", "--density=1", "--hard=0").Output())
	equal(t, "writing a problem", os.WriteFile(heavy, problem, 0o600), nil)
	server.run(t, "submit", "--detach", "--run=heavy", "--algo=dpop", "--max-memory=64MiB", "--slices=50", heavy)
	await("in a sliced run", func(slices, runs int) bool { return slices >= 20 && runs == 1 })
	server.run(t, "cancel", "heavy")
	await("once it is cancelled", idle)

	stop()
	server.run(t, "submit", "--detach", testProblem)
	await("with no worker", func(slices, runs int) bool { return slices == 0 && runs == 1 })
}

func TestKEDAsScalerStillReadsWhatTheseTestsRead(t *testing.T) {
	source := string(kedaFile(t, "pkg/scalers/nats_jetstream_scaler.go"))
	missing := slices.DeleteFunc([]string{
		`"/jsz"`, `params.Set("acc", id)`, `params.Set("consumers", "true")`, `json:"account_details"`, `json:"stream_detail"`, `json:"consumer_detail"`,
		`json:"num_pending"`, `json:"num_ack_pending"`, "consumer.NumPending + consumer.NumAckPending", `"consumer %q not found in stream %q"`,
		`strings.Split(clusterURL, ".")[0]`, `fmt.Sprintf("%s.%s", node, jsURL.Host)`,
	}, func(text string) bool { return strings.Contains(source, text) })
	equal(t, "missing from the scaler", missing, []string{})
}
