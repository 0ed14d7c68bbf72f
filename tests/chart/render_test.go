// Package chart tests what the Helm chart renders, with no cluster. It is a module of its own because it reads the
// output with the libraries of Kubernetes and Prometheus. It needs helm on PATH.
package chart

import (
	"bytes"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	autoscalingv2 "k8s.io/api/autoscaling/v2"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/json"
	"sigs.k8s.io/yaml"
)

const (
	repository  = "../../"
	chart       = repository + "helm/cecdpop"
	testProblem = chart + "/files/test-problem.yaml"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

// helm runs a helm command on the chart with the given values, which override those of any -f flag.
func helm(t *testing.T, values string, args ...string) (stdout, stderr string, err error) {
	t.Helper()
	return helmOn(t, chart, values, args...)
}

func helmOn(t *testing.T, chart, values string, args ...string) (stdout, stderr string, err error) {
	t.Helper()
	if _, err := exec.LookPath("helm"); err != nil {
		t.Skip("helm is not on PATH")
	}
	var out, errs bytes.Buffer
	command := exec.CommandContext(t.Context(), "helm", append(args, chart, "--namespace=solving", "--values=-")...)
	command.Stdin, command.Stdout, command.Stderr = strings.NewReader(values), &out, &errs
	err = command.Run()
	return out.String(), errs.String(), err
}

// release is the objects that the chart renders.
type release []metav1.Object

// render renders the release "dcop".
func render(t *testing.T, values string) release {
	t.Helper()
	return renderAs(t, "dcop", values)
}

func renderAs(t *testing.T, name, values string) release {
	t.Helper()
	manifests, stderr, err := helm(t, values, "template", name)
	if err != nil || stderr != "" {
		t.Fatalf("helm template: %v\n%s", err, stderr)
	}
	return decode(t, manifests)
}

// podMonitor has the fields of the Prometheus Operator's type that the chart uses.
type podMonitor struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata"`
	Spec              struct {
		Selector  metav1.LabelSelector `json:"selector"`
		Endpoints []struct {
			Port     string `json:"port"`
			Path     string `json:"path"`
			Interval string `json:"interval"`
		} `json:"podMetricsEndpoints"`
	} `json:"spec"`
}

func newObject(kind metav1.TypeMeta) metav1.Object {
	return map[string]metav1.Object{
		"v1 ConfigMap":                            &corev1.ConfigMap{},
		"v1 Pod":                                  &corev1.Pod{},
		"v1 Secret":                               &corev1.Secret{},
		"v1 Service":                              &corev1.Service{},
		"v1 ServiceAccount":                       &corev1.ServiceAccount{},
		"apps/v1 Deployment":                      &appsv1.Deployment{},
		"apps/v1 StatefulSet":                     &appsv1.StatefulSet{},
		"autoscaling/v2 HorizontalPodAutoscaler":  &autoscalingv2.HorizontalPodAutoscaler{},
		"batch/v1 Job":                            &batchv1.Job{},
		"keda.sh/v1alpha1 ScaledObject":           &scaledObject{},
		"monitoring.coreos.com/v1 PodMonitor":     &podMonitor{},
		"monitoring.coreos.com/v1 PrometheusRule": &prometheusRule{},
		"networking.k8s.io/v1 NetworkPolicy":      &networkingv1.NetworkPolicy{},
		"policy/v1 PodDisruptionBudget":           &policyv1.PodDisruptionBudget{},
	}[kind.APIVersion+" "+kind.Kind]
}

// decode reads manifests as strictly as the API server: an unknown, repeated or mistyped field fails the test.
func decode(t *testing.T, manifests string) (objects release) {
	t.Helper()
	for document := range strings.SplitSeq(strings.TrimPrefix(manifests, "---\n"), "\n---\n") {
		var kind metav1.TypeMeta
		text, err := yaml.YAMLToJSONStrict([]byte(document))
		if err != nil || json.UnmarshalCaseSensitivePreserveInts(text, &kind) != nil || newObject(kind) == nil {
			t.Fatalf("no object of a known kind (%v):\n%s", err, document)
		}
		object := newObject(kind)
		if faults, err := json.UnmarshalStrict(text, object); err != nil || len(faults) > 0 {
			t.Fatalf("%v %v in:\n%s", err, faults, document)
		}
		objects = append(objects, object)
	}
	return objects
}

func all[T metav1.Object](r release) (found []T) {
	for _, object := range r {
		if typed, ok := object.(T); ok {
			found = append(found, typed)
		}
	}
	return found
}

func names[T metav1.Object](r release) (found []string) {
	for _, object := range all[T](r) {
		found = append(found, object.GetName())
	}
	slices.Sort(found)
	return found
}

func find[T metav1.Object](t *testing.T, r release, name string) (object T) {
	t.Helper()
	for _, object := range all[T](r) {
		if object.GetName() == name {
			return object
		}
	}
	t.Fatalf("no %T named %s among %v", object, name, names[T](r))
	return object
}

// pods returns the pods of the release by the name of the object that makes them.
func (r release) pods() map[string]corev1.PodTemplateSpec {
	pods := map[string]corev1.PodTemplateSpec{}
	for _, object := range r {
		switch object := object.(type) {
		case *appsv1.Deployment:
			pods[object.Name] = object.Spec.Template
		case *appsv1.StatefulSet:
			pods[object.Name] = object.Spec.Template
		case *batchv1.Job:
			pods[object.Name] = object.Spec.Template
		case *corev1.Pod:
			pods[object.Name] = corev1.PodTemplateSpec{ObjectMeta: object.ObjectMeta, Spec: object.Spec}
		}
	}
	return pods
}

// container returns the one container of a component of the release "dcop".
func (r release) container(component string) corev1.Container {
	return r.pods()["dcop-cecdpop-"+component].Spec.Containers[0]
}

// environment returns a container's variables as the kubelet would set them, with "<secret/key>" for a Secret's or a ConfigMap's value.
func environment(container corev1.Container) map[string]string {
	variables := map[string]string{}
	for _, variable := range container.Env {
		value := variable.Value
		for name, earlier := range variables {
			value = strings.ReplaceAll(value, "$("+name+")", earlier)
		}
		if from := variable.ValueFrom; from != nil && from.SecretKeyRef != nil {
			value = "<" + from.SecretKeyRef.Name + "/" + from.SecretKeyRef.Key + ">"
		} else if from != nil && from.ConfigMapKeyRef != nil {
			value = "<" + from.ConfigMapKeyRef.Name + "/" + from.ConfigMapKeyRef.Key + ">"
		} else if from != nil {
			value = "<" + from.FieldRef.FieldPath + ">"
		}
		variables[variable.Name] = value
	}
	return variables
}

func read(path string) string { return string(must(os.ReadFile(path))) }
