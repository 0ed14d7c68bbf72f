// Command image builds cecdpop's container image as a tarball, with no Docker daemon. From the repository's root:
//
//	go run -C k8s/image .
//
// writes dist/cecdpop-amd64.tar and dist/cecdpop-arm64.tar, which docker load, ctr images import,
// kind load image-archive and crane push all accept. With -push it sends one image for both processors to the
// registry that -tag names instead.
package main

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
)

const (
	// repository is where the sources are, seen from this module's directory, in which `go run -C` starts us.
	repository = "../.."
	// defaultTag is the image that the chart uses by default.
	defaultTag = "cecdpop:0.1.0"
)

var buildFlags = []string{"-trimpath", "-ldflags=-s"}

func main() {
	architectures := flag.String("arch", "amd64,arm64", "the processors to build for, separated by commas")
	tag := flag.String("tag", defaultTag, "the image's name")
	out := flag.String("out", "dist", "the directory for the tarballs; a relative one starts at the repository's root")
	pushing := flag.Bool("push", false, "write no tarball, and push one image for all the processors to the registry that -tag names")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(strings.Split(*architectures, ","), *tag, *out, *pushing); err != nil {
		fmt.Fprintln(os.Stderr, "image:", err)
		os.Exit(1)
	}
}

func run(architectures []string, tagName, out string, pushing bool) error {
	tag, err := name.NewTag(tagName)
	if err != nil {
		return fmt.Errorf("-tag: %w", err)
	}
	for _, architecture := range architectures {
		if architecture != "amd64" && architecture != "arm64" {
			return fmt.Errorf("-arch: %q is neither amd64 nor arm64", architecture)
		}
	}
	if pushing && !strings.Contains(tagName, "/") {
		return fmt.Errorf("-tag: to push, name the registry too, as in registry.example.com/%s", tagName)
	}
	if err := os.Chdir(repository); err != nil {
		return err
	}
	if pushing {
		return push(tag, architectures)
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	for _, architecture := range architectures {
		path := filepath.Join(out, "cecdpop-"+architecture+".tar")
		if err := writeImage(path, tag, architecture); err != nil {
			return fmt.Errorf("%s: %w", architecture, err)
		}
		fmt.Printf("%s: %s for linux/%s\n", path, tagName, architecture)
	}
	return nil
}

func writeImage(path string, tag name.Tag, architecture string) error {
	image, err := build(architecture)
	if err != nil {
		return err
	}
	return tarball.WriteToFile(path, tag, image)
}

func build(architecture string) (v1.Image, error) {
	binary, err := compile(architecture)
	if err != nil {
		return nil, err
	}
	return assemble(binary, architecture)
}

// compile returns a static cecdpop for Linux.
func compile(architecture string) ([]byte, error) {
	directory, err := os.MkdirTemp("", "cecdpop-image")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(directory) }()

	binary := filepath.Join(directory, "cecdpop")
	build := exec.Command("go", "build", "-o", binary)
	build.Args = append(append(build.Args, buildFlags...), "./cmd/cecdpop")
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH="+architecture)
	build.Stderr = os.Stderr
	if err := build.Run(); err != nil {
		return nil, fmt.Errorf("go build: %w", err)
	}
	return os.ReadFile(binary)
}
