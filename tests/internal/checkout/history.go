package checkout

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// ErrNoCommit means that git cannot find a commit, as in a shallow clone or an unpacked archive.
var ErrNoCommit = errors.New("the checkout's history has no such commit")

// Commit is an earlier state of the project. Its files are in the user's cache, and must not be changed.
type Commit struct {
	// Source is the top of its tree, and Binary the cecdpop built from that.
	Source, Binary string
}

// BuildCommit builds cecdpop from the checkout's history, once for each commit and toolchain.
// It takes any name that git has for a commit.
func BuildCommit(name string) (Commit, error) {
	root, err := Root()
	if err != nil {
		return Commit{}, err
	}
	hash, err := output(root, "git", "rev-parse", "--verify", "--end-of-options", name+"^{commit}")
	if err != nil {
		return Commit{}, fmt.Errorf("%s: %w (%w)", name, ErrNoCommit, err)
	}
	commit := strings.TrimSpace(string(hash))
	directory, err := cacheDirectory(root, commit)
	if err != nil {
		return Commit{}, err
	}
	built := Commit{Source: filepath.Join(directory, "source"), Binary: binaryIn(directory)}
	if exists(built.Binary) {
		return built, nil
	}
	// The directory appears whole or not at all, so neither an interrupted build nor a parallel one can spoil it.
	draft, err := os.MkdirTemp(filepath.Dir(directory), "draft-")
	if err != nil {
		return Commit{}, err
	}
	defer func() { _ = os.RemoveAll(draft) }()
	source := filepath.Join(draft, "source")
	if err := export(root, commit, source); err != nil {
		return Commit{}, err
	}
	if err := compile(source, binaryIn(draft), "-buildvcs=false"); err != nil {
		return Commit{}, fmt.Errorf("%s: %w", name, err)
	}
	err = os.Rename(draft, directory)
	if err != nil && !exists(built.Binary) {
		return Commit{}, err
	}
	return built, nil
}

// cacheDirectory depends on Go's settings too, so that a comparison with today's build compares only the sources.
func cacheDirectory(root, commit string) (string, error) {
	settings, err := output(root, "go", "env", "GOVERSION", "GOOS", "GOARCH", "GOAMD64", "GOARM64", "GOFLAGS", "GOEXPERIMENT", "CGO_ENABLED")
	if err != nil {
		return "", err
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	cache = filepath.Join(cache, "cecdpop-history")
	return filepath.Join(cache, fmt.Sprintf("%s-%.4x", commit, sha256.Sum256(settings))), os.MkdirAll(cache, 0o777)
}

// export writes a commit's files into a new directory.
func export(root, commit, directory string) error {
	archive, err := output(root, "git", "archive", "--format=zip", "-0", commit)
	if err != nil {
		return err
	}
	files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return err
	}
	return os.CopyFS(directory, files)
}

func output(directory, program string, args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	command := exec.Command(program, args...)
	command.Dir, command.Stderr = directory, &stderr
	stdout, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w: %s", program, args[0], err, bytes.TrimSpace(stderr.Bytes()))
	}
	return stdout, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
