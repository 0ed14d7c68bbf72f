package chart

import (
	"os/exec"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"
)

func TestTheGuideFollowsTheLogsOfMoreThanFivePods(t *testing.T) {
	following := 0
	for line := range strings.Lines(read(repository+"docs/kubernetes.md") + read(chart+"/templates/NOTES.txt")) {
		if strings.Contains(line, " logs ") && strings.Contains(line, " -l ") && strings.Contains(line, " -f") {
			following++
			equal(t, line+" raises kubectl's limit", strings.Contains(line, "--max-log-requests"), true)
		}
	}
	equal(t, "commands that follow logs", following, 1)
}

func TestTheGuideAndTheChartNameTheSameLeastHelm(t *testing.T) {
	var metadata struct{ Annotations map[string]string }
	equal(t, "reading Chart.yaml", yaml.Unmarshal([]byte(read(chart+"/Chart.yaml")), &metadata), nil)
	least := "Helm " + strings.TrimSuffix(strings.TrimPrefix(metadata.Annotations["cecdpop/helm-version"], ">="), ".0") + " or later"
	equal(t, "the guide asks for "+least, strings.Contains(read(repository+"docs/kubernetes.md"), least), true)
}

func TestTheWorkflowsPassActionlint(t *testing.T) {
	lint := exec.CommandContext(t.Context(), "go", "tool", "-C", repository+"tests/tools/actionlint", "actionlint", "-verbose")
	output, err := lint.CombinedOutput()
	if err != nil || !strings.Contains(string(output), "release.yml") {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestAReleasedChartNamesItsOwnersImage(t *testing.T) {
	if _, err := exec.LookPath("helm"); err != nil {
		t.Skip("helm is not on PATH")
	}
	out := t.TempDir()
	run := func(tag string) ([]byte, error) {
		command := exec.CommandContext(t.Context(), "bash", repository+".github/release", "chart")
		command.Env = append(command.Environ(), "TAG="+tag, "REGISTRY=registry.example.com/Some-Team", "DIST="+out)
		return command.CombinedOutput()
	}
	if output, err := run("v1.2.3-rc.1"); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	manifests, stderr, err := helmOn(t, out+"/cecdpop-1.2.3-rc.1.tgz", "", "template", "dcop")
	if err != nil {
		t.Fatalf("%v\n%s", err, stderr)
	}
	equal(t, "image", decode(t, manifests).container("worker").Image, "registry.example.com/some-team/cecdpop:1.2.3-rc.1")
	if output, err := run("v1.2"); err == nil || !strings.Contains(string(output), "v1.2.3") {
		t.Errorf("a tag that is no version: %v\n%s", err, output)
	}
}
