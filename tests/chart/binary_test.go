package chart

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	corev1 "k8s.io/api/core/v1"
)

var buildDirectory string

func TestMain(m *testing.M) {
	buildDirectory = must(os.MkdirTemp("", "cecdpop-chart-"))
	code := m.Run()
	_ = os.RemoveAll(buildDirectory)
	os.Exit(code)
}

var build = sync.OnceValues(func() (string, error) {
	binary := filepath.Join(buildDirectory, "cecdpop")
	if output, err := exec.Command("go", "build", "-C", repository, "-o", binary, "./cmd/cecdpop").CombinedOutput(); err != nil {
		return "", fmt.Errorf("building cecdpop: %w\n%s", err, output)
	}
	return binary, nil
})

// cecdpop returns a command for the real binary. As in the image, it inherits no variables.
func cecdpop(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	binary, err := build()
	if err != nil {
		t.Fatal(err)
	}
	command := exec.CommandContext(t.Context(), binary, args...)
	command.Env = []string{}
	return command
}

// serve starts a command that runs until the test ends or it is stopped, and returns the first addresses on loopback that it logs.
func serve(t *testing.T, count int, args ...string) (addresses []string, stop func()) {
	t.Helper()
	command := cecdpop(t, args...)
	log := must(command.StderrPipe())
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	stop = sync.OnceFunc(func() {
		_ = command.Process.Kill()
		_ = command.Wait()
	})
	t.Cleanup(stop)
	listening := regexp.MustCompile(`(?:url="?\w+://|monitor on )(127\.0\.0\.1:\d+)`)
	for lines := bufio.NewScanner(log); lines.Scan(); {
		t.Log(lines.Text())
		if match := listening.FindStringSubmatch(lines.Text()); match != nil {
			addresses = append(addresses, match[1])
		}
		if len(addresses) == count {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			return addresses, stop
		}
	}
	t.Fatalf("%q ended before it listened", args)
	return nil, stop
}

// server is where a real server listens.
type server struct{ monitor, metrics, url string }

func startServer(t *testing.T) server {
	at, _ := serve(t, 3, "server", "--listen=0", "--monitor=0", "--metrics=0", "--store="+t.TempDir())
	return server{at[0], at[1], "nats://" + at[2]}
}

func (s server) run(t *testing.T, args ...string) {
	t.Helper()
	if output, err := cecdpop(t, append(args, "--nats="+s.url)...).CombinedOutput(); err != nil {
		t.Fatalf("%q: %v\n%s", args, err, output)
	}
}

func TestTheBinaryKnowsEveryFlagThatPodsPass(t *testing.T) {
	pods := []corev1.PodTemplateSpec{decode(t, read(repository+"k8s/job.yaml")).pods()["solve"]}
	for _, name := range []string{"everything", "bare"} {
		for _, pod := range render(t, combinations()[name]).pods() {
			pods = append(pods, pod)
		}
	}
	for _, pod := range pods {
		// The flags are parsed before --help is heeded.
		args := append(pod.Spec.Containers[0].Args, "--help")
		if output, err := cecdpop(t, args...).CombinedOutput(); err != nil || !strings.Contains(string(output), "cecdpop "+args[0]) {
			t.Errorf("%q: %v\n%s", args, err, output)
		}
	}
}

func TestHelmTestExpectsTheOptimumOfItsProblem(t *testing.T) {
	r := render(t, "")
	solve := cecdpop(t, "solve", "--json", "-")
	solve.Stdin = strings.NewReader(find[*corev1.ConfigMap](t, r, "dcop-cecdpop-test").Data["problem.yaml"])
	var result struct{ Cost json.Number }
	equal(t, "reading the result", json.Unmarshal(must(solve.Output()), &result), nil)
	if args := r.container("test").Args; !slices.Contains(args, "--expect-cost="+result.Cost.String()) {
		t.Errorf("the optimum is %s, and the test runs %q", result.Cost, args)
	}
}
