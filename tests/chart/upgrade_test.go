package chart

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	autoscalingv2 "k8s.io/api/autoscaling/v2"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"
)

// Who has set a workload's replicas, as its managedFields tell.
const (
	byHelm4       = `{operation: Apply, fieldsV1: {"f:spec": {"f:selector": {}, "f:replicas": {}}}}`
	byHelm3       = `{operation: Update, fieldsV1: {"f:spec": {"f:selector": {}, "f:replicas": {}}}}`
	byAnother     = `{operation: Apply, fieldsV1: {"f:spec": {"f:selector": {}}}}, {operation: Update, subresource: scale, fieldsV1: {"f:spec": {"f:replicas": {}}}}`
	byNobody      = `{operation: Apply, fieldsV1: {"f:spec": {"f:selector": {}}}}`
	leftOut       = -1
	autoscalerOn  = "worker: {autoscaling: {enabled: true}}"
	kedaOn        = "worker: {keda: {enabled: true}}\n"
	workersObject = "dcop-cecdpop-worker"
)

func workers(replicas int, asked, owners string) live {
	return live{"Deployment/" + workersObject: fmt.Sprintf("{metadata: {annotations: {cecdpop/replicas: %q}, managedFields: [%s]}, spec: {replicas: %d}}", asked, owners, replicas)}
}

func TestAnUpgradeNeitherResetsTheWorkersNorConflicts(t *testing.T) {
	for name, c := range map[string]struct {
		cluster          live
		values           string
		replicas, pinned int32
	}{
		"plain scaling":                {workers(3, "3", byHelm4), "worker: {replicas: 5}", 5, 0},
		"the autoscaler turned on":     {workers(5, "5", byHelm4), autoscalerOn, 5, 2},
		"KEDA turned on":               {workers(5, "5", byHelm4), kedaOn, 5, 0},
		"the same with Helm 3":         {workers(5, "5", byHelm3), autoscalerOn, 5, 2},
		"once it has scaled":           {workers(7, "automatic", byAnother), autoscalerOn, leftOut, 2},
		"before it has scaled":         {workers(1, "automatic", byNobody), kedaOn, leftOut, 0},
		"the autoscaler turned off":    {workers(7, "automatic", byAnother), "", leftOut, 3},
		"after kubectl scale":          {workers(5, "3", byAnother), "", leftOut, 0},
		"after that, with Helm 3":      {workers(5, "3", byHelm3), "", 5, 0},
		"after that, the same number":  {workers(5, "3", byAnother), "worker: {replicas: 5}", 5, 0},
		"after that, another number":   {workers(5, "3", byAnother), "worker: {replicas: 4}", leftOut, 4},
		"before the pin has acted":     {workers(5, "pinned", byAnother), "worker: {replicas: 4}", leftOut, 4},
		"once it has":                  {workers(4, "pinned", byAnother), "worker: {replicas: 4}", 4, 0},
		"another number, with Helm 3":  {workers(5, "3", byHelm3), "worker: {replicas: 4}", 4, 0},
		"scaled under the first chart": {workers(5, "", byAnother), "", leftOut, 3},
	} {
		r, replicas, least := c.cluster.render(t, c.values), int32(leftOut), int32(0)
		if set := find[*appsv1.Deployment](t, r, workersObject).Spec.Replicas; set != nil {
			replicas = *set
		}
		for _, scaler := range all[*autoscalingv2.HorizontalPodAutoscaler](r) {
			least = *scaler.Spec.MinReplicas
			if c.values != autoscalerOn {
				equal(t, name+": the pin's maximum", scaler.Spec.MaxReplicas, least)
			}
		}
		equal(t, name+": replicas, and an autoscaler's minimum", []int32{replicas, least}, []int32{c.replicas, c.pinned})
	}
	// No autoscaler scales from zero or to it.
	workers(0, "automatic", byAnother).refuses(t, "", "kubectl -n solving scale deploy/dcop-cecdpop-worker --replicas=3")
	workers(5, "3", byAnother).refuses(t, "worker: {replicas: 0}", "--replicas=0")
	live{"HorizontalPodAutoscaler/" + workersObject: "metadata: {}"}.refuses(t, kedaOn, "delete hpa/dcop-cecdpop-worker")
}

// store is one node that was installed with 10Gi, and whose claim has some size by now.
func store(request, capacity string) live {
	return live{
		"StatefulSet/dcop-cecdpop-nats": "{metadata: {annotations: {cecdpop/nodes: '1'}}, spec: {replicas: 1, volumeClaimTemplates: [{spec: {resources: {requests: {storage: 10Gi}}}}]}}",
		"PersistentVolumeClaim/data-dcop-cecdpop-nats-0": fmt.Sprintf(
			"{metadata: {name: data-dcop-cecdpop-nats-0}, spec: {resources: {requests: {storage: %s}}}, status: {capacity: {storage: %s}}}", request, capacity),
	}
}

func TestChangesToTheVolumeWorkOrAreRefusedWithTheSteps(t *testing.T) {
	const grown = "nats: {persistence: {size: 20Gi}}"
	for values, words := range map[string]string{
		grown:                              `patch pvc data-dcop-cecdpop-nats-0 -p '{"spec":{"resources":{"requests":{"storage":"21474836480"}}}}'`,
		"nats: {persistence: {size: 5Gi}}": "cannot shrink",
		"nats: {persistence: {storageClass: fast}}": "storageClass cannot change",
		"nats: {persistence: {enabled: false}}":     "enabled cannot change",
		"nats: {replicas: 3}":                       "cannot change from 1 to 3",
	} {
		store("10Gi", "10Gi").refuses(t, values, words)
	}
	for name, c := range map[string]struct {
		cluster live
		values  string
		gib     int
	}{
		"at the install":           {live{}, "", 10},
		"the same in other words":  {store("10Gi", "10Gi"), "nats: {persistence: {size: 10240Mi}}", 10},
		"a larger disk than asked": {store("10Gi", "1Ti"), "", 10},
		"while it grows":           {store("20Gi", "10Gi"), grown, 10},
		"once it has grown":        {store("20Gi", "20Gi"), grown, 20},
		"grown by hand alone":      {store("20Gi", "20Gi"), "", 20},
	} {
		r := c.cluster.render(t, c.values)
		claim := find[*appsv1.StatefulSet](t, r, "dcop-cecdpop-nats").Spec.VolumeClaimTemplates[0]
		equal(t, name+": the StatefulSet's size", claim.Spec.Resources.Requests.Storage().String(), "10Gi")
		equal(t, name+": JetStream's limit", parseConfig(t, r).JetStream.MaxFileStore, c.gib<<30/4*3)
	}
}

func TestNATSScaledByHandIsNoticedBeforeTheConflict(t *testing.T) {
	cluster := live{"StatefulSet/dcop-cecdpop-nats": "{metadata: {managedFields: [" + byAnother + "]}, spec: {replicas: 0}}"}
	cluster.refuses(t, "", "scale statefulset/dcop-cecdpop-nats --replicas=1")
}

func TestVolumesThatWereKeptTakeOnlyTheirNumberOfNodes(t *testing.T) {
	claimOnly := store("10Gi", "10Gi")
	delete(claimOnly, "StatefulSet/dcop-cecdpop-nats")
	claimOnly.refuses(t, "nats: {replicas: 3}", "from 1 to 3")
	live{"ConfigMap/dcop-cecdpop-nats-nodes": "data: {installed-with-3: '3'}"}.refuses(t, "", "from 3 to 1")
}

func TestWithNoLookAtTheClusterNoNodeStartsInAnotherNumber(t *testing.T) {
	one, three := render(t, ""), render(t, "nats: {replicas: 3}")
	guard := find[*corev1.ConfigMap](t, one, "dcop-cecdpop-nats-nodes")
	equal(t, "the guard is immutable, and applied first", []any{*guard.Immutable, guard.Annotations["argocd.argoproj.io/sync-wave"]}, []any{true, "-1"})
	starts := func(r release) bool {
		name, key, _ := strings.Cut(strings.Trim(environment(r.container("nats"))["NODES"], "<>"), "/")
		return name == guard.Name && guard.Data[key] != ""
	}
	equal(t, "one node starts, and three", []bool{starts(one), starts(three)}, []bool{true, false})
}

func TestWhatDevicesHoldStaysAsLongAsTheVolumes(t *testing.T) {
	for persistence, want := range map[string][]string{
		"{}":                    {"dcop-cecdpop-auth", "dcop-cecdpop-tls", "dcop-cecdpop-nats-nodes"},
		"{whenDeleted: Delete}": nil,
		"{enabled: false}":      nil,
	} {
		var kept []string
		for _, object := range render(t, "nats: {tls: {enabled: true}, persistence: "+persistence+"}") {
			if object.GetAnnotations()["helm.sh/resource-policy"] == "keep" {
				kept = append(kept, object.GetName())
			}
		}
		equal(t, "kept with "+persistence, kept, want)
	}
}

// With --reuse-values, the first chart's values.yaml takes the place of this one's.
func TestTheFirstChartsValuesGiveTheSameObjects(t *testing.T) {
	const releasedCommit = "753dd11e6e8c4fe806b497201514b476c3b1caab"
	old, err := exec.Command("git", "show", releasedCommit+":helm/cecdpop/values.yaml").Output()
	if err != nil {
		t.Skipf("the history has no release: %v", err)
	}
	reusing := filepath.Join(t.TempDir(), "cecdpop")
	equal(t, "copying the chart", os.CopyFS(reusing, os.DirFS(chart)), nil)
	equal(t, "writing its values", os.WriteFile(filepath.Join(reusing, "values.yaml"), old, 0o600), nil)
	const common = "nats: {replicas: 3, auth: {existingSecret: own}}\nnetworkPolicy: {enabled: true}\n"
	for _, values := range []string{common, common + "worker: {keda: {enabled: true}, leafNode: {enabled: true}}"} {
		manifests, stderr, err := helmOn(t, reusing, values, "template", "dcop")
		if err != nil {
			t.Fatalf("%v: %s", err, stderr)
		}
		equal(t, "objects", string(must(yaml.Marshal(decode(t, manifests)))), string(must(yaml.Marshal(render(t, values)))))
	}
}
