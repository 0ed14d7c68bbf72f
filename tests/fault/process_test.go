//go:build unix

package fault

import (
	"bufio"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// hangLimit is far above anything that a test waits for.
const hangLimit = 3 * time.Minute

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// eventually polls for what another process gives no signal of.
func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(hangLimit); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("it never happened that %s", what)
		}
	}
}

// process runs in the background. What it printed is shown if the test fails.
type process struct {
	*exec.Cmd
	stdout, stderr transcript
	exited         chan struct{}
}

type transcript struct {
	mutex sync.Mutex
	text  strings.Builder
}

func (t *transcript) Write(data []byte) (int, error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.text.Write(data)
}

func (t *transcript) String() string {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.text.String()
}

func start(t testing.TB, args ...string) *process {
	t.Helper()
	return startCommand(t, harness.Command(t, args...))
}

func startCommand(t testing.TB, command *exec.Cmd) *process {
	t.Helper()
	p := &process{Cmd: command, exited: make(chan struct{})}
	p.Stdout, p.Stderr = &p.stdout, &p.stderr
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = p.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		_ = p.Process.Kill()
		if <-p.exited; t.Failed() {
			log := p.stderr.String()
			t.Logf("%v:\n%s", p.Args[1:], log[max(0, len(log)-3000):])
		}
	})
	return p
}

func (p *process) signal(t testing.TB, signal os.Signal) {
	t.Helper()
	if err := p.Process.Signal(signal); err != nil {
		t.Fatal(err)
	}
}

func (p *process) wait() harness.Output {
	<-p.exited
	return harness.Output{Stdout: p.stdout.String(), Stderr: p.stderr.String(), Code: p.ProcessState.ExitCode()}
}

// await returns the first line of standard error that holds some text.
func (p *process) await(t testing.TB, text string) (found string) {
	t.Helper()
	eventually(t, p.Args[1]+" said "+text, func() bool {
		select {
		case <-p.exited:
			if !strings.Contains(p.stderr.String(), text) {
				t.Fatalf("%s ended before it said %q", p.Args[1], text)
			}
		default:
		}
		for found = range strings.Lines(p.stderr.String()) {
			if strings.Contains(found, text) {
				return true
			}
		}
		return false
	})
	return found
}

// awaitURL returns the url field of a line in a JSON log.
func (p *process) awaitURL(t testing.TB, message string) string {
	t.Helper()
	var entry struct{ URL string }
	if err := json.Unmarshal([]byte(p.await(t, message)), &entry); err != nil {
		t.Fatal(err)
	}
	return entry.URL
}

type worker struct {
	*process
	http string
}

func startWorker(t testing.TB, args ...string) *worker {
	t.Helper()
	p := start(t, append([]string{"worker", "--http", "0", "--log-format", "json"}, args...)...)
	return &worker{p, p.awaitURL(t, "serving metrics")}
}

func (w *worker) get(t testing.TB, path string) (status int, body string) {
	t.Helper()
	response, err := http.Get(w.http + path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	return response.StatusCode, string(must(io.ReadAll(response.Body))(t))
}

// metrics returns each series by its name and labels.
func (w *worker) metrics(t testing.TB) map[string]float64 {
	t.Helper()
	_, page := w.get(t, "/metrics")
	series := map[string]float64{}
	for lines := bufio.NewScanner(strings.NewReader(page)); lines.Scan(); {
		if line := lines.Text(); !strings.HasPrefix(line, "#") {
			cut := strings.LastIndexByte(line, ' ')
			series[line[:cut]] = must(strconv.ParseFloat(line[cut+1:], 64))(t)
		}
	}
	return series
}
