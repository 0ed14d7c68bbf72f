package harness

import (
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

// Patience is far above anything that a test waits for. It turns a hang into a failure.
const Patience = 3 * time.Minute

// Stream keeps all that a process writes to one output, so a test that does not read never blocks the process.
// The methods that wait fail the test if the process ends first.
type Stream struct {
	t    testing.TB
	name string
	// taken is how much of the text Next and NextMatch have consumed. Only the test's goroutine uses it.
	taken int

	mutex   sync.Mutex
	text    strings.Builder
	ended   bool
	changed chan struct{} // closed and replaced at each change
}

func newStream(t testing.TB, name string) *Stream {
	return &Stream{t: t, name: name, changed: make(chan struct{})}
}

func (s *Stream) Write(data []byte) (int, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	close(s.changed)
	s.changed = make(chan struct{})
	return s.text.Write(data)
}

func (s *Stream) end() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.ended = true
	close(s.changed)
}

func (s *Stream) snapshot() (text string, ended bool, changed <-chan struct{}) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.text.String(), s.ended, s.changed
}

// String returns all that was written so far.
func (s *Stream) String() string {
	text, _, _ := s.snapshot()
	return text
}

// Await returns the first line that holds some text, however long ago it was written.
func (s *Stream) Await(text string) string {
	s.t.Helper()
	line, _ := s.find(0, "a line with "+strconv.Quote(text), func(line string) bool { return strings.Contains(line, text) })
	return line
}

// Next consumes one line.
func (s *Stream) Next() (line string) {
	s.t.Helper()
	line, s.taken = s.find(s.taken, "another line", func(string) bool { return true })
	return line
}

// NextMatch consumes lines up to one that matches a regular expression, and returns the expression's last group.
func (s *Stream) NextMatch(pattern string) string {
	s.t.Helper()
	var line string
	matcher := regexp.MustCompile(pattern)
	line, s.taken = s.find(s.taken, "another line with "+pattern, matcher.MatchString)
	groups := matcher.FindStringSubmatch(line)
	return groups[len(groups)-1]
}

// find waits for the first wanted line from an offset on, and also returns the offset after it.
func (s *Stream) find(offset int, what string, wanted func(line string) bool) (string, int) {
	s.t.Helper()
	deadline := time.After(Patience)
	for {
		text, ended, changed := s.snapshot()
		for rest := range strings.Lines(text[offset:]) {
			line, whole := strings.CutSuffix(rest, "\n")
			if !whole && !ended {
				break
			}
			offset += len(rest)
			if wanted(line) {
				return line, offset
			}
		}
		if ended {
			s.t.Fatalf("%s ended before it wrote %s", s.name, what)
		}
		select {
		case <-changed:
		case <-deadline:
			s.t.Fatalf("%s did not write %s", s.name, what)
		}
	}
}

// Eventually polls for what another process gives no signal of.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("it never happened that %s", what)
		}
	}
}
