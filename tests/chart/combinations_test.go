package chart

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/pod-security-admission/api"
	"k8s.io/pod-security-admission/policy"
)

const everything = `
worker: {autoscaling: {enabled: true}, maxMemory: 600MiB, maxSlices: 2, leafNode: {enabled: true}}
nats: {replicas: 3, tls: {enabled: true}, mqtt: {enabled: true}}
problem: {content: "name: p", run: first, args: [--algo, cec]}
networkPolicy: {enabled: true}
metrics: {podMonitor: {enabled: true}, alerts: {enabled: true}, dashboard: {enabled: true}}
`

const ownVolumes = `
problem: {path: /more/grid.wcsp}
worker: &extra
  extraEnv: [{name: MORE, value: "1"}]
  extraVolumes: [{name: more, persistentVolumeClaim: {claimName: own-claim}}]
  extraVolumeMounts: [{name: more, mountPath: /more}]
nats: {<<: *extra, tls: {enabled: true}}
client: *extra
`

// combinations returns the main sets of values, and the examples. A user's own objects are named "own-...".
func combinations() map[string]string {
	sets := map[string]string{
		"defaults":       "",
		"everything":     everything,
		"bare":           "{nats: {replicas: 3, auth: {enabled: false}, persistence: {enabled: false}}, serviceAccount: {create: false}}",
		"own secrets":    "{nats: {replicas: 3, auth: {existingSecret: own-login, usersKey: users.conf}, tls: {enabled: true, existingSecret: own-tls}}, problem: {existingConfigMap: own-problem}}",
		"own NATS":       "{nats: {enabled: false}, externalNats: {url: 'nats://n:4222', existingSecret: own-login}, networkPolicy: {enabled: true}}",
		"nulls":          "{commonLabels: null, worker: {podLabels: null, keda: null, leafNode: null}, nats: {podAnnotations: null}, client: {podLabels: null, podAnnotations: null}}",
		"own volumes":    ownVolumes,
		"KEDA, own NATS": ownKEDA,
		"no limits":      "{worker: {resources: null}, nats: {resources: null}, podSecurityContext: {runAsUser: null, runAsGroup: null, fsGroup: null}}",
	}
	for _, path := range must(filepath.Glob(repository + "k8s/values/*.yaml")) {
		sets[filepath.Base(path)] = strings.ReplaceAll(read(path), "Secret: ", "Secret: own-")
	}
	return sets
}

func TestEveryCombinationIsSound(t *testing.T) {
	for name, values := range combinations() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if stdout, stderr, err := helm(t, values, "lint", "--strict"); err != nil {
				t.Errorf("helm lint: %v\n%s%s", err, stdout, stderr)
			}
			r := render(t, values)
			checkMetadata(t, r)
			checkSelectors(t, r)
			for name, pod := range r.pods() {
				checkRestricted(t, name, pod)
				checkReferences(t, r, name, pod.Spec)
			}
		})
	}
}

func checkMetadata(t *testing.T, r release) {
	for _, object := range r {
		what := fmt.Sprintf("%T %s", object, object.GetName())
		equal(t, what+": namespace", object.GetNamespace(), "solving")
		equal(t, what+": faults of the name", validation.IsDNS1035Label(object.GetName()), nil)
		for _, label := range []string{"name", "instance", "component", "version", "managed-by"} {
			if object.GetLabels()["app.kubernetes.io/"+label] == "" {
				t.Errorf("%s lacks the standard label %s", what, label)
			}
		}
	}
}

func checkRestricted(t *testing.T, name string, pod corev1.PodTemplateSpec) {
	restricted := api.LevelVersion{Level: api.LevelRestricted, Version: api.LatestVersion()}
	results := must(policy.NewEvaluator(policy.DefaultChecks(), nil)).EvaluatePod(restricted, &pod.ObjectMeta, &pod.Spec)
	if verdict := policy.AggregateCheckResults(results); !verdict.Allowed {
		t.Errorf("%s breaks the restricted standard: %s", name, verdict.ForbiddenDetail())
	}
	equal(t, name+": mounts a token", *pod.Spec.AutomountServiceAccountToken, false)
	equal(t, name+": read-only root", *pod.Spec.Containers[0].SecurityContext.ReadOnlyRootFilesystem, true)
}

// selected returns the names of the pods that have the labels.
func (r release) selected(wanted map[string]string) (found []string) {
	for name, pod := range r.pods() {
		if labels.SelectorFromSet(wanted).Matches(labels.Set(pod.Labels)) {
			found = append(found, name)
		}
	}
	slices.Sort(found)
	return found
}

func hasPort(container corev1.Container, name string) bool {
	return slices.ContainsFunc(container.Ports, func(port corev1.ContainerPort) bool { return port.Name == name })
}

// checkSelectors checks that each selector picks the pods that it is meant for and no others, at ports that they have.
func checkSelectors(t *testing.T, r release) {
	for _, object := range r {
		var selector metav1.LabelSelector
		var ports []string
		component := object.GetLabels()["app.kubernetes.io/component"]
		switch object := object.(type) {
		case *appsv1.Deployment:
			selector = *object.Spec.Selector
		case *appsv1.StatefulSet:
			selector = *object.Spec.Selector
			equal(t, "the governing Service's address", find[*corev1.Service](t, r, object.Spec.ServiceName).Spec.ClusterIP, "None")
		case *policyv1.PodDisruptionBudget:
			selector = *object.Spec.Selector
		case *podMonitor:
			selector, ports = object.Spec.Selector, []string{object.Spec.Endpoints[0].Port}
		case *corev1.Service:
			selector.MatchLabels, ports = object.Spec.Selector, []string{object.Spec.Ports[0].TargetPort.String()}
		default:
			continue
		}
		equal(t, fmt.Sprintf("the pods of %T %s", object, object.GetName()), r.selected(selector.MatchLabels), []string{"dcop-cecdpop-" + component})
		for _, port := range ports {
			equal(t, component+" has the port "+port, hasPort(r.container(component), port), true)
		}
	}
}

// checkReferences checks that all that a pod names is there, so that it could start.
func checkReferences(t *testing.T, r release, name string, pod corev1.PodSpec) {
	needKey := func(secret, key string) {
		if !strings.HasPrefix(secret, "own-") && len(find[*corev1.Secret](t, r, secret).Data[key]) == 0 {
			t.Errorf("%s needs the key %s of %s", name, key, secret)
		}
	}
	if pod.ServiceAccountName != "default" {
		find[*corev1.ServiceAccount](t, r, pod.ServiceAccountName)
	}
	for _, variable := range pod.Containers[0].Env {
		if from := variable.ValueFrom; from != nil && from.SecretKeyRef != nil {
			needKey(from.SecretKeyRef.Name, from.SecretKeyRef.Key)
		}
	}
	for _, source := range secretFiles(pod) {
		secret, key, _ := strings.Cut(source, "/")
		needKey(secret, key)
	}
	var volumes, mounts []string
	for _, volume := range pod.Volumes {
		volumes = append(volumes, volume.Name)
		if volume.ConfigMap != nil && !strings.HasPrefix(volume.ConfigMap.Name, "own-") {
			find[*corev1.ConfigMap](t, r, volume.ConfigMap.Name)
		}
	}
	for _, set := range all[*appsv1.StatefulSet](r) {
		if set.Name == name && len(set.Spec.VolumeClaimTemplates) > 0 {
			volumes = append(volumes, set.Spec.VolumeClaimTemplates[0].Name)
		}
	}
	for _, mount := range pod.Containers[0].VolumeMounts {
		mounts = append(mounts, mount.Name)
	}
	equal(t, name+": mounts", slices.Sorted(slices.Values(mounts)), slices.Sorted(slices.Values(volumes)))
}

// secretFiles maps the path of each file that a pod's container gets from a Secret to its "secret/key".
func secretFiles(pod corev1.PodSpec) map[string]string {
	directories := map[string]string{}
	for _, mount := range pod.Containers[0].VolumeMounts {
		directories[mount.Name] = mount.MountPath
	}
	files := map[string]string{}
	for _, volume := range pod.Volumes {
		add := func(secret string, items []corev1.KeyToPath) {
			for _, item := range items {
				files[directories[volume.Name]+"/"+item.Path] = secret + "/" + item.Key
			}
		}
		if volume.Secret != nil {
			add(volume.Secret.SecretName, volume.Secret.Items)
		} else if volume.Projected != nil {
			for _, source := range volume.Projected.Sources {
				add(source.Secret.Name, source.Secret.Items)
			}
		}
	}
	return files
}

func TestTheExampleJobFitsTheDefaultRelease(t *testing.T) {
	r := render(t, "networkPolicy: {enabled: true}")
	job := decode(t, read(repository+"k8s/job.yaml")).pods()["solve"]
	checkRestricted(t, "the Job", job)
	got, want := environment(job.Spec.Containers[0]), environment(r.container("worker"))
	want["NATS_URL"] = strings.Replace(want["NATS_URL"], ".solving.svc", "", 1)
	equal(t, "variables", got, want)
	equal(t, "image", job.Spec.Containers[0].Image, r.container("worker").Image)
	equal(t, "admitted to NATS", admitted(t, r, "nats", 4222, job.Labels), true)
}

func TestLongReleaseNamesStayValidAndApart(t *testing.T) {
	stem := strings.Repeat("a.b", 17)
	first, second := renderAs(t, stem+"-1", everything), renderAs(t, stem+"-2", everything)
	checkMetadata(t, first)
	for _, name := range names[metav1.Object](first) {
		if slices.Contains(names[metav1.Object](second), name) {
			t.Errorf("two releases share the name %s", name)
		}
	}
	// Its pods get a label made of its name and eleven more characters.
	if name := names[*appsv1.StatefulSet](first)[0]; len(name) > 52 {
		t.Errorf("%s is too long for a StatefulSet", name)
	}
}
