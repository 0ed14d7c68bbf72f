package chart

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	autoscalingv2 "k8s.io/api/autoscaling/v2"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
)

func TestBadValuesAreRefusedByName(t *testing.T) {
	const own = "nats: {enabled: false}\n"
	for values, word := range map[string]string{
		"workers: {replicas: 3}":                                        "workers",
		"worker: {replica: 3}":                                          "replica",
		"worker: {replicas: -1}":                                        "replicas",
		"worker: {replicas: three}":                                     "replicas",
		"worker: {maxMemory: lots}":                                     "maxMemory",
		"worker: {keepResults: 7 days}":                                 "keepResults",
		"worker: {logLevel: loud}":                                      "logLevel",
		"worker: {resources: {limits: {memory: 512m}}}":                 "memory",
		"worker: {resources: {limit: {memory: 1Gi}}}":                   "limit",
		"worker: {podLabels: {tier: 1}}":                                "tier",
		"worker: {autoscaling: {enabled: true, minReplicas: 20}}":       "minReplicas",
		"worker: {keda: {enabled: true, minReplicas: 20}}":              "minReplicas",
		"worker: {keda: {enabled: true}, autoscaling: {enabled: true}}": "not both",
		"worker: {keda: {slicesPerWorker: 0}}":                          "slicesPerWorker",
		"worker: {leafNode: {enable: true}}":                            "enable",
		"worker: {extraVolumeMounts: [{name: a}]}":                      "mountPath",
		"problem: {path: /a, content: b}":                               "not both",
		"problem: {path: /a}":                                           "client.extraVolumes",
		ownNATS + kedaOn:                                                "externalNats.monitor",
		ownNATS + "worker: {leafNode: {enabled: true}}":                 "externalNats.leafUrl",
		"nats: {replicas: 2}":                                           "replicas",
		"nats: {auth: {enabled: 'false'}}":                              "enabled",
		"nats: {auth: {enabled: null}}":                                 "enabled",
		"nats: {auth: {usersKey: users.conf}}":                          "existingSecret",
		"nats: {service: {port: 70000}}":                                "port",
		"nats: {service: {port: null}}":                                 "port",
		"nats: {persistence: {size: 10GB}}":                             "size",
		"image: {pullPolicy: Sometimes}":                                "pullPolicy",
		"image: {tag: 1.10}":                                            "tag",
		"image: {digest: abc}":                                          "digest",
		"fullnameOverride: Not_A_Name":                                  "fullnameOverride",
		"problem: {fileName: ../up.yaml}":                               "fileName",
		"problem: {content: a, existingConfigMap: b}":                   "not both",
		"externalNats: {url: 'nats://n'}":                               "url",
		own + "externalNats: {auth: none}":                              "url",
		own + "externalNats: {url: 'nats://n'}":                         "existingSecret",
		own + "externalNats: {url: 'nats://me:pass@n', auth: none}":     "url",
	} {
		if _, stderr, err := helm(t, values, "template", "dcop"); err == nil || !strings.Contains(stderr, word) {
			t.Errorf("%s: want a refusal that names %q, got %v: %s", values, word, err, stderr)
		}
	}
}

func TestPodSettingsReachEveryPod(t *testing.T) {
	const settings = `
  podLabels: {team: blue, app.kubernetes.io/component: ignored}
  podAnnotations: {note: "a: b"}
  priorityClassName: high
  nodeSelector: {disk: ssd}
  tolerations: [{key: solver, operator: Exists}]
  affinity: {nodeAffinity: {}}
  resources: {limits: {cpu: 3}}
`
	r := render(t, "worker:"+settings+"nats:"+settings+"client:"+settings+`
commonLabels: {site: "7"}
image: {repository: registry.example.com/solver, tag: v2, pullPolicy: Always}
imagePullSecrets: [{name: own-registry}]
serviceAccount: {name: solver}
problem: {content: x}`)
	checkSelectors(t, r)
	equal(t, "pods", len(r.pods()), 4)
	for name, pod := range r.pods() {
		spec, container := pod.Spec, pod.Spec.Containers[0]
		equal(t, name, []string{
			pod.Labels["team"], pod.Labels["site"], pod.Annotations["note"],
			spec.PriorityClassName, spec.NodeSelector["disk"], spec.Tolerations[0].Key, spec.ImagePullSecrets[0].Name, spec.ServiceAccountName,
			container.Image, string(container.ImagePullPolicy), container.Resources.Limits.Cpu().String(),
		}, []string{
			"blue", "7", "a: b",
			"high", "ssd", "solver", "own-registry", "solver",
			"registry.example.com/solver:v2", "Always", "3",
		})
		equal(t, name+": affinity", spec.Affinity, &corev1.Affinity{NodeAffinity: &corev1.NodeAffinity{}})
	}
	for _, object := range r {
		equal(t, object.GetName()+": common label", object.GetLabels()["site"], "7")
	}
}

func TestRequestsForMemoryFollowTheLimits(t *testing.T) {
	const raised = "{resources: {limits: {memory: 8Gi}}}"
	for values, want := range map[string][]string{
		"": {"1Gi", "512Mi", "64Mi"},
		"{worker: " + raised + ", nats: " + raised + ", client: " + raised + "}": {"8Gi", "4Gi", "1Gi"},
		"worker: {resources: {limits: null}}":                                    {"1Gi", "512Mi", "64Mi"},
		"worker: {resources: {requests: {memory: 2Gi}, limits: {memory: 8Gi}}}":  {"2Gi", "512Mi", "64Mi"},
	} {
		r := render(t, values)
		for i, component := range []string{"worker", "nats", "test"} {
			requests := r.container(component).Resources.Requests
			equal(t, component+" with "+values, requests.Memory().String(), want[i])
		}
	}
}

func TestExtraVolumesAndVariablesReachEveryPod(t *testing.T) {
	r := render(t, ownVolumes)
	equal(t, "pods", len(r.pods()), 4)
	for name, pod := range r.pods() {
		container := pod.Spec.Containers[0]
		last := container.VolumeMounts[len(container.VolumeMounts)-1]
		equal(t, name, []string{environment(container)["MORE"], last.MountPath}, []string{"1", "/more"})
	}
	equal(t, "the Job's file", all[*batchv1.Job](r)[0].Spec.Template.Spec.Containers[0].Args[1], "/more/grid.wcsp")
}

func TestADigestWinsOverTheTag(t *testing.T) {
	digest := "sha256:" + strings.Repeat("0", 64)
	equal(t, "image", render(t, "image: {tag: v2, digest: '"+digest+"'}").container("worker").Image, "cecdpop@"+digest)
}

func TestWorkersAreProbedAndHaveTimeToDrain(t *testing.T) {
	r := render(t, "worker: {replicas: 7, drainSeconds: 3600000}")
	deployment, container := find[*appsv1.Deployment](t, r, "dcop-cecdpop-worker").Spec, r.container("worker")
	equal(t, "replicas", *deployment.Replicas, 7)
	equal(t, "probes", []string{container.LivenessProbe.HTTPGet.Path, container.ReadinessProbe.HTTPGet.Path}, []string{"/healthz", "/readyz"})
	if grace := *deployment.Template.Spec.TerminationGracePeriodSeconds; grace <= 3600000 || !slices.Contains(container.Args, "--drain-timeout=3600000s") {
		t.Errorf("a grace period of %d s, for %q", grace, container.Args)
	}
}

func TestTheAutoscalerOwnsTheNumberOfWorkers(t *testing.T) {
	r := render(t, "worker: {autoscaling: {enabled: true, minReplicas: 4, maxReplicas: 9}}")
	scaler := find[*autoscalingv2.HorizontalPodAutoscaler](t, r, "dcop-cecdpop-worker").Spec
	equal(t, "range", []int32{*scaler.MinReplicas, scaler.MaxReplicas}, []int32{4, 9})
	equal(t, "replicas", find[*appsv1.Deployment](t, r, scaler.ScaleTargetRef.Name).Spec.Replicas, nil)
}

func TestAProblemArrivesUnchanged(t *testing.T) {
	content := "  indented: {{ .Release.Name }}\r\n---\n\tq: \"it's <é>\" # $(X)\n\n"
	r := render(t, "problem: {fileName: p.wcsp, run: 'no: 1', args: [--algo, cec], content: "+string(must(json.Marshal(content)))+"}")
	equal(t, "content", find[*corev1.ConfigMap](t, r, "dcop-cecdpop-problem").Data, map[string]string{"p.wcsp": content})
	args := all[*batchv1.Job](r)[0].Spec.Template.Spec.Containers[0].Args
	for _, want := range []string{"/problem/p.wcsp", "--algo", "cec", "--run=no: 1"} {
		if !slices.Contains(args, want) {
			t.Errorf("%q lacks %q", args, want)
		}
	}
}

// Kubernetes refuses to change a Job's pod, so an upgrade would fail if the name stayed.
func TestTheJobIsRenamedJustWhenItChanges(t *testing.T) {
	job := func(values string) string { return names[*batchv1.Job](render(t, values))[0] }
	first := job("problem: {content: a}")
	equal(t, "after scaling", job("{problem: {content: a}, worker: {replicas: 5}}"), first)
	for _, values := range []string{"problem: {content: b}", "{problem: {content: a}, image: {tag: v2}}", "{problem: {content: a}, commonLabels: {a: b}}"} {
		if job(values) == first {
			t.Errorf("%s keeps the name %s", values, first)
		}
	}
}
