//go:build unix

package fault

import (
	"flag"
	"sync"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "8") // the default, since these tests mostly wait; the command line is parsed later
	harness.Main(m)
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// sideBySide runs a test in all its forms at once, however few cores there are: they mostly wait.
func sideBySide[Form any](t *testing.T, forms map[string]Form, test func(*testing.T, Form)) {
	var group sync.WaitGroup
	for name, form := range forms {
		group.Go(func() { t.Run(name, func(t *testing.T) { test(t, form) }) })
	}
	group.Wait()
}

func startWorker(t testing.TB, flags ...string) *harness.Worker {
	t.Helper()
	return harness.StartWorker(t, harness.Binary(t), flags...)
}
