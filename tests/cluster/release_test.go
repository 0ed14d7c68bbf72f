//go:build cluster

package cluster

import (
	"bufio"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
)

const chart = "helm/cecdpop"

// release is an installation of the chart.
type release struct {
	namespace, name string
	// stored has the problems that were solved, by the names of their runs.
	stored map[string]problem
}

// newRelease makes a namespace that enforces the restricted standard, and removes it when the test ends.
func newRelease(t *testing.T) *release {
	r := &release{namespace: "cecdpop-test-" + strings.ToLower(rand.Text()[:6]), name: "dcop", stored: map[string]problem{}}
	r.kubectl(t, "create", "namespace", r.namespace)
	t.Cleanup(func() { r.kubectl(t, "delete", "namespace", r.namespace, "--wait=false") })
	r.kubectl(t, "label", "namespace", r.namespace, "pod-security.kubernetes.io/enforce=restricted")
	return r
}

// object returns the name of one of the release's objects.
func (r *release) object(suffix string) string { return r.name + "-cecdpop-" + suffix }

func (r *release) try(stdin, program string, args ...string) (string, error) {
	return execute(stdin, program, append([]string{"--namespace", r.namespace}, args...)...)
}

func (r *release) kubectl(t *testing.T, args ...string) string {
	t.Helper()
	output, err := r.try("", "kubectl", args...)
	check(t, err)
	return output
}

func (r *release) helm(t *testing.T, args ...string) string {
	t.Helper()
	output, err := r.try("", "helm", append(args, "--timeout", patience.String())...)
	check(t, err)
	return output
}

// install installs the chart, with requests so small that a small node has room, and waits until it is ready.
func (r *release) install(t *testing.T, args ...string) {
	t.Helper()
	r.installFrom(t, chart, *image, args...)
}

func imageValues(image string) string {
	colon := strings.LastIndex(image, ":")
	return "image.repository=" + image[:colon] + ",image.tag=" + image[colon+1:]
}

func (r *release) installFrom(t *testing.T, chart, image string, args ...string) {
	t.Helper()
	r.helm(t, append([]string{
		"install", r.name, chart, "--wait", "--set-string", imageValues(image),
		"--set", "worker.resources.requests.cpu=20m,worker.resources.requests.memory=128Mi,nats.persistence.size=1Gi",
		"--set", "worker.resources.limits.cpu=1", // so that a long run is long on a large node too
	}, args...)...)
}

// upgrade changes some values, and waits until the given number of workers is all that there is.
func (r *release) upgrade(t *testing.T, workers int, settings string) {
	t.Helper()
	r.helm(t, "upgrade", r.name, chart, "--wait", "--reset-then-reuse-values", "--set", settings)
	r.awaitWorkers(t, workers)
}

// refuses checks that an upgrade fails for a reason before it has changed anything, and returns Helm's words.
func (r *release) refuses(t *testing.T, settings, reason string) string {
	t.Helper()
	history := func() string {
		return r.kubectl(t, "get", "secrets", "--selector=owner=helm,name="+r.name, "--output=name")
	}
	before := history()
	_, err := r.try("", "helm", "upgrade", r.name, chart, "--reset-then-reuse-values", "--set", settings)
	refused(t, err, reason)
	if history() != before {
		t.Fatal("the upgrade had begun when it failed")
	}
	return err.Error()
}

type pod struct {
	Metadata struct {
		Name, UID         string
		DeletionTimestamp string
	}
	Status struct {
		ContainerStatuses []struct {
			Ready        bool
			RestartCount int
		}
	}
}

func (p pod) ready() bool {
	return p.Metadata.DeletionTimestamp == "" && len(p.Status.ContainerStatuses) > 0 && p.Status.ContainerStatuses[0].Ready
}

func (r *release) selector(component string) string {
	return "--selector=app.kubernetes.io/instance=" + r.name + ",app.kubernetes.io/component=" + component
}

// awaitPods waits until a component has just so many pods, all of them ready.
func (r *release) awaitPods(t *testing.T, component string, count int) []pod {
	t.Helper()
	var list struct{ Items []pod }
	eventually(t, func() error {
		list.Items = nil
		check(t, json.Unmarshal([]byte(r.kubectl(t, "get", "pods", r.selector(component), "--output=json")), &list))
		if len(list.Items) != count || slices.ContainsFunc(list.Items, func(p pod) bool { return !p.ready() }) {
			return fmt.Errorf("want %d ready %s pods, have %+v", count, component, list.Items)
		}
		return nil
	})
	return list.Items
}

// awaitWorkers returns the names of the workers, once there are so many and each knows of all the others.
func (r *release) awaitWorkers(t *testing.T, count int) (names []string) {
	t.Helper()
	for _, p := range r.awaitPods(t, "worker", count) {
		names = append(names, p.Metadata.Name)
	}
	r.awaitRoster(t, names)
	return names
}

// awaitRoster waits until each of the workers knows of just so many.
func (r *release) awaitRoster(t *testing.T, workers []string) {
	t.Helper()
	for _, worker := range workers {
		eventually(t, func() error {
			if known := r.metric(t, worker, "cecdpop_workers"); known != float64(len(workers)) {
				return fmt.Errorf("%s knows of %v workers, not %d", worker, known, len(workers))
			}
			return nil
		})
	}
}

// fetch gets a page from a pod, through the API server.
func (r *release) fetch(t *testing.T, pod string, port int, path string) string {
	t.Helper()
	return r.kubectl(t, "get", "--raw", fmt.Sprintf("/api/v1/namespaces/%s/pods/%s:%d/proxy%s", r.namespace, pod, port, path))
}

// metric scrapes a worker and returns one series, named with its labels.
func (r *release) metric(t *testing.T, worker, series string) float64 {
	t.Helper()
	return seriesIn(t, r.fetch(t, worker, 9090, "/metrics"), series)
}

// get fetches a page through a forwarded port, which no network policy closes.
func (r *release) get(t *testing.T, pod string, port int, path string) string {
	t.Helper()
	response, err := http.Get("http://" + r.forward(t, "pod/"+pod, port) + path)
	check(t, err)
	defer func() { _ = response.Body.Close() }()
	page, err := io.ReadAll(response.Body)
	check(t, err)
	return string(page)
}

func seriesIn(t *testing.T, page, series string) float64 {
	t.Helper()
	for line := range strings.Lines(page) {
		if text, found := strings.CutPrefix(line, series+" "); found {
			value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
			check(t, err)
			return value
		}
	}
	t.Fatalf("no %s in:\n%s", series, page)
	return 0
}

func (r *release) secret(t *testing.T, suffix string) map[string][]byte {
	t.Helper()
	var secret struct{ Data map[string][]byte }
	check(t, json.Unmarshal([]byte(r.kubectl(t, "get", "secret", r.object(suffix), "--output=json")), &secret))
	return secret.Data
}

// forward returns an address on loopback that leads to a Service or a pod until the test ends.
func (r *release) forward(t *testing.T, target string, port int) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), "kubectl", "--namespace", r.namespace,
		"port-forward", "--address=127.0.0.1", target, fmt.Sprintf(":%d", port))
	output, err := command.StdoutPipe()
	check(t, err)
	check(t, command.Start())
	t.Cleanup(func() { _ = command.Wait() })
	line, err := bufio.NewReader(output).ReadString('\n')
	check(t, err)
	return regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(line)
}

// follow returns a function that waits for a pod to end, and then returns its whole log. It outlasts the step, and
// at the latest ends with the namespace.
func (r *release) follow(t *testing.T, pod string) func() string {
	t.Helper()
	command := exec.Command("kubectl", "--namespace", r.namespace, "logs", "--follow", pod)
	output, err := command.StdoutPipe()
	check(t, err)
	check(t, command.Start())
	lines := bufio.NewReader(output)
	first, err := lines.ReadString('\n') // so it is attached before the pod can go
	check(t, err)
	whole := sync.OnceValue(func() string {
		rest, _ := io.ReadAll(lines)
		_ = command.Wait()
		return first + string(rest)
	})
	go whole()
	return whole
}

// describe logs what helps to understand a failure.
func (r *release) describe(t *testing.T) {
	for _, args := range [][]string{
		{"get", "pods,persistentvolumeclaims"},
		{"get", "events", "--field-selector=type=Warning"},
		{"logs", "--selector=app.kubernetes.io/name=cecdpop", "--prefix", "--tail=30", "--ignore-errors"},
	} {
		output, err := r.try("", "kubectl", args...)
		t.Logf("kubectl %s (%v)\n%s", args[0], err, output)
	}
}
