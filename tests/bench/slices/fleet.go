package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

const budget = "1GiB"

// line is what the benchmark reads of a line of a process's log.
type line struct {
	Time          time.Time
	Msg, URL      string
	Worker, Slice string
	Seconds       float64
}

// fleet is a server and some workers, each a process.
type fleet struct {
	url, leaves string
	server      *exec.Cmd
	workers     []*exec.Cmd

	reading sync.WaitGroup
	mutex   sync.Mutex
	ends    []line // of slices
}

func oneCore(args ...string) *exec.Cmd {
	command := exec.Command(*binary, args...)
	command.Env = append(checkout.Environment(), "GOMAXPROCS=1")
	return command
}

// start returns the line with which a process says that it is ready.
func (f *fleet) start(command *exec.Cmd, ready string) (line, error) {
	command.Args = append(command.Args, "--log-format", "json")
	stderr, err := command.StderrPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		return line{}, err
	}
	found := make(chan line, 1)
	f.reading.Go(func() {
		defer close(found)
		for lines := bufio.NewScanner(stderr); lines.Scan(); {
			var l line
			_ = json.Unmarshal(lines.Bytes(), &l) // another kind of line is of no interest
			if l.Msg == ready && len(found) == 0 {
				found <- l
			} else if l.Slice != "" {
				f.mutex.Lock()
				f.ends = append(f.ends, l)
				f.mutex.Unlock()
			}
		}
	})
	l, ok := <-found
	if !ok {
		return l, fmt.Errorf("%v has ended", command.Args)
	}
	return l, nil
}

func (f *fleet) addWorker() error {
	worker := oneCore("worker", "--nats", f.url, "--name", workerName(len(f.workers)), "--max-memory", budget, "--leaf", "nats://"+f.leaves)
	f.workers = append(f.workers, worker)
	_, err := f.start(worker, "worker ready")
	return err
}

func workerName(index int) string { return fmt.Sprint("w", index+1) }

// stop returns the workers' processor time in seconds.
func (f *fleet) stop() (seconds float64) {
	all := slices.DeleteFunc(append(slices.Clone(f.workers), f.server), func(c *exec.Cmd) bool { return c.Process == nil })
	for _, process := range all {
		_ = process.Process.Kill()
	}
	f.reading.Wait()
	for _, process := range all {
		_ = process.Wait() // it was killed
		if process != f.server {
			seconds += (process.ProcessState.UserTime() + process.ProcessState.SystemTime()).Seconds()
		}
	}
	return seconds
}

// trial is one run to the proof.
type trial struct {
	agentd.Result
	wall, work float64
	joined     time.Time // when the late worker was started
	ends       []line
}

func prove(command *exec.Cmd) (t trial, err error) {
	var stdout, stderr bytes.Buffer
	command.Stdout, command.Stderr = &stdout, &stderr
	began := time.Now()
	err = command.Run()
	t.wall = time.Since(began).Seconds()
	if err := errors.Join(err, json.Unmarshal(stdout.Bytes(), &t.Result)); err != nil || t.Status != agentd.Optimal {
		return t, fmt.Errorf("%v gave %q: %w: %.500s", command.Args, t.Status, err, &stderr)
	}
	return t, nil
}

// submit runs a problem on some new workers, and on one more after some time, if that is not 0.
func (p problem) submit(scratch string, workers int, late time.Duration) (t trial, err error) {
	store, err := os.MkdirTemp(scratch, "store-")
	if err != nil {
		return t, err
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return t, err
	}
	_ = free.Close() // only its port is of use
	f := &fleet{leaves: free.Addr().String()}
	f.server = oneCore("server", "--listen", "0", "--leafnodes", f.leaves, "--store", store)
	var joined time.Time
	defer func() {
		t.work = f.stop()
		t.joined, t.ends = joined, f.ends
	}()
	ready, err := f.start(f.server, "server ready")
	f.url = ready.URL
	for len(f.workers) < workers && err == nil {
		err = f.addWorker()
	}
	if err != nil {
		return t, err
	}
	var joining sync.WaitGroup
	var notJoined error
	if late > 0 {
		joining.Go(func() {
			joined = <-time.After(late)
			notJoined = f.addWorker()
		})
	}
	args := []string{"submit", p.path, "--json", "--nats", f.url, "--slices", strconv.Itoa(p.slices)}
	t, err = prove(oneCore(append(args, strings.Fields(p.flags)...)...))
	joining.Wait()
	return t, errors.Join(err, notJoined)
}
