package problemfile_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/metrics"
	"strconv"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

// chain returns a problem with a full table of random costs between each variable and the three before it.
func chain(b *testing.B, variables, values int) *dcop.Problem {
	problem, domain, random := &dcop.Problem{Objective: dcop.Minimize}, dcop.Range(0, values-1), rand.New(rand.NewPCG(1, 1))
	for i := range variables {
		problem.AddVariable("x"+strconv.Itoa(i), domain)
		for j := max(0, i-3); j < i; j++ {
			if err := problem.AddConstraint(fmt.Sprintf("c%d_%d", j, i), []int{j, i}, func([]dcop.Value) float64 { return float64(1 + random.IntN(100)) }); err != nil {
				b.Fatal(err)
			}
		}
	}
	return problem
}

func sizedFile(b *testing.B, format problemfile.Format, values, bytes int) (path string, size int) {
	const sample = 500
	text, err := written(chain(b, sample, values), format)
	if err == nil {
		text, err = written(chain(b, int(float64(sample)*float64(bytes)/float64(len(text))), values), format)
	}
	if err != nil {
		b.Fatal(err)
	}
	return save(b, b.TempDir(), "problem", text), len(text)
}

// peakHeap returns how far the heap grew while work ran, garbage included.
func peakHeap(work func()) uint64 {
	runtime.GC()
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(sample)
	before, peak, done := sample[0].Value.Uint64(), sample[0].Value.Uint64(), make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	for working, tick := true, time.Tick(time.Millisecond); working; {
		select {
		case <-done:
			working = false
		case <-tick:
		}
		metrics.Read(sample)
		peak = max(peak, sample[0].Value.Uint64())
	}
	return peak - before
}

// BenchmarkLoad reads files of 5 and 50 MB, made of small tables (16 cells) or larger ones (400 cells).
func BenchmarkLoad(b *testing.B) {
	for _, format := range formats {
		for _, values := range []int{4, 20} {
			for _, megabytes := range []int{5, 50} {
				b.Run(fmt.Sprintf("%s/cells=%d/%dMB", format, values*values, megabytes), func(b *testing.B) {
					path, size := sizedFile(b, format, values, megabytes*1e6)
					read := func() {
						if _, err := problemfile.Load([]string{path}, problemfile.Options{}); err != nil {
							b.Error(err)
						}
					}
					peak := peakHeap(read)
					b.SetBytes(int64(size))
					for b.Loop() {
						read()
					}
					b.ReportMetric(float64(peak)/float64(size), "heap/file")
				})
			}
		}
	}
}
