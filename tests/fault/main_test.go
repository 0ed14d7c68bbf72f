//go:build unix

package fault

import (
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func startWorker(t testing.TB, flags ...string) *harness.Worker {
	t.Helper()
	return harness.StartWorker(t, harness.Binary(t), flags...)
}
