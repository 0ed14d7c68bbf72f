package harness

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// Output is what a finished process left.
type Output struct {
	Stdout, Stderr string
	Code           int
}

func (o Output) String() string {
	return fmt.Sprintf("exit code %d\nstdout: %.2000s\nstderr: %.2000s", o.Code, cmp.Or(o.Stdout, "(nothing)"), cmp.Or(o.Stderr, "(nothing)"))
}

// Decode returns the JSON on standard output, and fails the test unless the process ended with the given code.
func Decode[T any](t testing.TB, output Output, code int) (value T) {
	t.Helper()
	err := json.Unmarshal([]byte(output.Stdout), &value)
	if err != nil || output.Code != code {
		t.Fatalf("want JSON and exit code %d: %v\n%v", code, err, output)
	}
	return value
}

// Process is a program that runs in the background. Its methods fail the test that launched it.
type Process struct {
	Stdout, Stderr *Stream

	t       testing.TB
	command *exec.Cmd
	exited  chan struct{}
}

// Background launches the binary.
func Background(t testing.TB, args ...string) *Process {
	t.Helper()
	return Launch(t, Command(t, args...))
}

// Launch starts a command. It is killed when the test ends, and the end of its standard error is logged if the test failed.
func Launch(t testing.TB, command *exec.Cmd) *Process {
	t.Helper()
	name := strings.Join(command.Args, " ")
	p := &Process{Stdout: newStream(t, name), Stderr: newStream(t, name), t: t, command: command, exited: make(chan struct{})}
	command.Stdout, command.Stderr = p.Stdout, p.Stderr
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = command.Wait() // the exit code says it all
		p.Stdout.end()
		p.Stderr.end()
		close(p.exited)
	}()
	t.Cleanup(func() {
		const loggedBytes = 3000
		log := p.Kill().Stderr
		if t.Failed() && log != "" {
			t.Logf("%s:\n%s", name, log[max(0, len(log)-loggedBytes):])
		}
	})
	return p
}

// Pid returns the system's number for the process.
func (p *Process) Pid() int { return p.command.Process.Pid }

// Signal sends a signal, and does not wait for its effect.
func (p *Process) Signal(signal os.Signal) {
	p.t.Helper()
	if err := p.command.Process.Signal(signal); err != nil {
		p.t.Fatal(err)
	}
}

// Kill ends the process, unless it has ended already.
func (p *Process) Kill() Output {
	_ = p.command.Process.Kill()
	return p.Wait()
}

// Wait waits for the process to end.
func (p *Process) Wait() Output {
	<-p.exited
	return Output{p.Stdout.String(), p.Stderr.String(), p.command.ProcessState.ExitCode()}
}

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Exits waits for the process to end, and requires an exit code and some words on standard error.
func (p *Process) Exits(code int, words ...string) Output {
	p.t.Helper()
	output := p.Wait()
	if output.Code != code {
		p.t.Fatalf("want exit code %d, got %v", code, output)
	}
	for _, word := range words {
		if !strings.Contains(output.Stderr, word) {
			p.t.Fatalf("standard error lacks %q: %s", word, output.Stderr)
		}
	}
	return output
}

// LoggedURL waits for a message in a log written with --log-format json, and returns its url field.
func (p *Process) LoggedURL(message string) string {
	p.t.Helper()
	var entry struct{ URL string }
	if err := json.Unmarshal([]byte(p.Stderr.Await(message)), &entry); err != nil {
		p.t.Fatal(err)
	}
	return entry.URL
}

// NextJSON waits for the next line on standard output, and decodes it.
func NextJSON[T any](p *Process) (value T) {
	p.t.Helper()
	line := p.Stdout.Next()
	if err := json.Unmarshal([]byte(line), &value); err != nil {
		p.t.Fatal(err)
	}
	return value
}
