//go:build cluster

// Package cluster installs the chart on the Kubernetes that KUBECONFIG names, in namespaces of its own, and uses it.
// It needs kubectl, Helm 4, and a default storage class with five volumes to spare, and installs KEDA's definition of a
// ScaledObject for a while. Without -image it builds the image and loads it with ctr.
//
//	go test -tags cluster -v -timeout 60m ./tests/cluster -image registry.example.com/cecdpop:0.1.0
package cluster

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

const (
	defaultImage = "cecdpop:0.1.0"
	// patience bounds every wait. Each one ends as soon as its condition holds.
	patience = 5 * time.Minute
)

var image = flag.String("image", "", "a REPOSITORY:TAG that the cluster has or can pull (default: build it, and load it with ctr)")

// loadsImages says that the cluster runs on this machine's containerd.
var loadsImages bool

func TestMain(m *testing.M) {
	flag.Parse()
	if err := prepare(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(m.Run())
}

func prepare() error {
	// The default context is too often a cluster that matters.
	if os.Getenv("KUBECONFIG") == "" {
		return errors.New("set KUBECONFIG to the cluster that the suite may use")
	}
	root, err := checkout.Root()
	if err != nil {
		return err
	}
	if err := os.Chdir(root); err != nil {
		return err
	}
	if *image != "" {
		return nil
	}
	*image = defaultImage
	loadsImages = true
	if err := loadImage(root, *image); err != nil {
		return fmt.Errorf("%w\nUnless the cluster runs on this machine's containerd, name its image with -image", err)
	}
	return nil
}

// loadImage builds the image of some sources.
func loadImage(sources, tag string) error {
	directory, err := os.MkdirTemp("", "cecdpop-image-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(directory) }()
	if _, err := execute("", "go", "run", "-C", filepath.Join(sources, "k8s/image"), ".", "-arch", runtime.GOARCH, "-tag", tag, "-out", directory); err != nil {
		return err
	}
	_, err = execute("", "ctr", "-n", "k8s.io", "images", "import", filepath.Join(directory, "cecdpop-"+runtime.GOARCH+".tar"))
	return err
}

// execute runs a program and returns its standard output. Its error holds the standard error.
func execute(stdin, program string, args ...string) (string, error) {
	var stdout, stderr bytes.Buffer
	command := exec.Command(program, args...)
	command.Stdin, command.Stdout, command.Stderr = strings.NewReader(stdin), &stdout, &stderr
	if err := command.Run(); err != nil {
		return stdout.String(), fmt.Errorf("%s %s: %w\n%.2000s%s", program, strings.Join(args, " "), err, &stdout, &stderr)
	}
	return stdout.String(), nil
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// refused fails the test unless err gives the reason.
func refused(t *testing.T, err error, reason string) {
	t.Helper()
	if err == nil || !strings.Contains(strings.ToLower(err.Error()), strings.ToLower(reason)) {
		t.Fatalf("want a refusal that says %q, got: %v", reason, err)
	}
}

// eventually waits until try succeeds. It is for states that no command can wait for.
func eventually(t *testing.T, try func() error) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for err := try(); err != nil; err = try() {
		if time.Now().After(deadline) {
			t.Fatalf("after %v: %v", patience, err)
		}
		time.Sleep(500 * time.Millisecond)
	}
}

type step struct {
	name string
	run  func(*testing.T, *release)
}

// runSteps runs steps that build on each other, up to the first that fails.
func runSteps(t *testing.T, r *release, steps []step) {
	t.Parallel()
	for _, s := range steps {
		if !t.Run(s.name, func(t *testing.T) { s.run(t, r) }) {
			r.describe(t)
			return
		}
	}
}
