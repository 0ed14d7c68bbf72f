package main

import (
	"archive/tar"
	"bytes"
	"crypto/x509"
	"debug/elf"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-containerregistry/pkg/name"
	"github.com/google/go-containerregistry/pkg/registry"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// filesOf returns the regular files of an image by path.
func filesOf(image v1.Image) map[string]file {
	files := map[string]file{}
	archive := tar.NewReader(mutate.Extract(image))
	for {
		header, err := archive.Next()
		if err == io.EOF {
			return files
		}
		if must(header, err).Typeflag == tar.TypeReg {
			path := "/" + header.Name
			files[path] = file{path, header.Mode, must(io.ReadAll(archive))}
		}
	}
}

func TestTarballsHoldAStaticBinaryForEachProcessor(t *testing.T) {
	t.Chdir(".") // run leaves this directory
	out := t.TempDir()
	if err := run([]string{"amd64", "arm64"}, defaultTag, out, false); err != nil {
		t.Fatal(err)
	}
	for architecture, machine := range map[string]elf.Machine{"amd64": elf.EM_X86_64, "arm64": elf.EM_AARCH64} {
		image := must(tarball.ImageFromPath(filepath.Join(out, "cecdpop-"+architecture+".tar"), nil))
		if got := must(image.ConfigFile()).Platform().String(); got != "linux/"+architecture {
			t.Errorf("the image for %s says that it is for %s", architecture, got)
		}
		files := filesOf(image)
		if mode := fs.FileMode(files[binaryPath].mode); mode != 0o755 {
			t.Errorf("%s: the binary has mode %v", architecture, mode)
		}
		binary := must(elf.NewFile(bytes.NewReader(files[binaryPath].content)))
		if binary.Machine != machine {
			t.Errorf("%s: the binary is for %v", architecture, binary.Machine)
		}
		if slices.ContainsFunc(binary.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
			t.Errorf("%s: the binary needs a dynamic loader", architecture)
		}
		if !x509.NewCertPool().AppendCertsFromPEM(files[rootsPath].content) {
			t.Errorf("%s: no certificate authorities", architecture)
		}
	}
}

func TestOneTagInARegistryServesEachProcessor(t *testing.T) {
	t.Chdir(".")
	t.Setenv("DOCKER_CONFIG", t.TempDir())
	server := httptest.NewServer(registry.New(registry.Logger(log.New(io.Discard, "", 0))))
	defer server.Close()
	tag := server.Listener.Addr().String() + "/team/cecdpop:1.2.3"
	if err := run([]string{"amd64", "arm64"}, tag, "", true); err != nil {
		t.Fatal(err)
	}
	for architecture, machine := range map[string]elf.Machine{"amd64": elf.EM_X86_64, "arm64": elf.EM_AARCH64} {
		image := must(remote.Image(must(name.NewTag(tag)), remote.WithPlatform(v1.Platform{OS: "linux", Architecture: architecture})))
		if got := must(elf.NewFile(bytes.NewReader(filesOf(image)[binaryPath].content))).Machine; got != machine {
			t.Errorf("%s gets a binary for %v", architecture, got)
		}
	}
}

func TestTheDockerfileDescribesTheSameImage(t *testing.T) {
	image := must(assemble([]byte("binary"), "amd64"))
	config := must(image.ConfigFile()).Config
	want := []string{"USER " + config.User, fmt.Sprintf("ENTRYPOINT %q", config.Entrypoint)}
	for _, variable := range config.Env {
		want = append(want, "ENV "+variable)
	}
	for path := range filesOf(image) {
		want = append(want, "COPY "+path)
	}

	buildStage, lastStage, _ := strings.Cut(string(must(os.ReadFile("../Dockerfile"))), "FROM scratch\n")
	var got []string
	for line := range strings.Lines(lastStage) {
		words := strings.Fields(line)
		got = append(got, words[0]+" "+words[len(words)-1])
	}
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		t.Errorf("the Dockerfile has\n%q, and this command builds\n%q", got, want)
	}
	if build := "go build " + strings.Join(buildFlags, " ") + " -o"; !strings.Contains(buildStage, build) {
		t.Errorf("the Dockerfile does not run %q", build)
	}
}

func TestTheDefaultTagIsTheChartsVersion(t *testing.T) {
	_, version, _ := strings.Cut(defaultTag, ":")
	chart := must(os.ReadFile(filepath.Join(repository, "helm/cecdpop/Chart.yaml")))
	if line := fmt.Sprintf("appVersion: %q\n", version); !strings.Contains(string(chart), line) {
		t.Errorf("Chart.yaml lacks %s", line)
	}
}

func TestBadFlagsAreNamed(t *testing.T) {
	for _, c := range []struct{ architecture, tag, flag string }{{"x86_64", defaultTag, "-arch"}, {"amd64", "not a tag", "-tag"}} {
		if err := run([]string{c.architecture}, c.tag, t.TempDir(), false); err == nil || !strings.HasPrefix(err.Error(), c.flag) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
