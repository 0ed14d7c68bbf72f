package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"regexp"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

const (
	patience = 2 * time.Minute
	// rest lets a process finish publishing before the other is measured.
	rest = 500 * time.Millisecond
)

// follower is a 'solve --follow' with a client that is its sensors and its devices.
type follower struct {
	processes []*exec.Cmd
	conn      *nats.Conn
	lines     chan []byte
	readings  map[int]int
	delays    []time.Duration
	last      result
}

type result struct {
	Status string
	Cost   json.Number
	Stats  struct{ Messages int }
}

// follow returns once the run has its first result.
func follow(ctx context.Context, binary, path string, apart bool) (f *follower, err error) {
	f = &follower{lines: make(chan []byte, 2*perTurn*repeats), readings: map[int]int{}}
	solve := []string{"solve", path, "--follow", "--run", "live", "--json"}
	var address string
	if apart {
		address, err = f.start(ctx, binary, true, "server", "--listen", "127.0.0.1:0", "--store", path+".store"+fmt.Sprint(time.Now().UnixNano()))
		if err == nil {
			_, err = f.start(ctx, binary, false, append(solve, "--nats", address)...)
		}
	} else {
		address, err = f.start(ctx, binary, true, append(solve, "--listen", "127.0.0.1:0")...)
	}
	if err == nil {
		f.conn, err = nats.Connect(address)
	}
	if err == nil {
		err = f.awaitResults(1)
	}
	return f, err
}

// start runs a command, and if it listens returns its address.
func (f *follower) start(ctx context.Context, binary string, listens bool, args ...string) (address string, err error) {
	command := exec.CommandContext(ctx, binary, args...)
	command.Env = checkout.Environment()
	stdout, outErr := command.StdoutPipe()
	stderr, errErr := command.StderrPipe()
	if err := errors.Join(outErr, errErr, command.Start()); err != nil {
		return "", err
	}
	f.processes = append(f.processes, command)
	go func() {
		for lines := bufio.NewReaderSize(stdout, 1<<20); ; {
			line, err := lines.ReadBytes('\n')
			if err != nil {
				return
			}
			f.lines <- line
		}
	}()
	url, said := regexp.MustCompile(`nats://127\.0\.0\.1:\d+`), ""
	for lines := bufio.NewScanner(stderr); listens && address == ""; address = url.FindString(said) {
		if !lines.Scan() {
			return "", fmt.Errorf("%s ended: %s", args[0], said)
		}
		said = lines.Text()
	}
	go func() { _, _ = io.Copy(io.Discard, stderr) }() // until the process ends
	return address, nil
}

func (f *follower) awaitResults(count int) error {
	var line []byte
	for range count {
		select {
		case line = <-f.lines:
		case <-time.After(patience):
			return errors.New("a result did not come")
		}
	}
	time.Sleep(rest)
	return json.Unmarshal(line, &f.last)
}

// flip sends each reading as soon as the last has changed its variable.
func (f *follower) flip(sensors []int) error {
	values := map[int]*nats.Subscription{}
	for _, sensor := range slices.Compact(slices.Sorted(slices.Values(sensors))) {
		subscription, err := f.conn.SubscribeSync(fmt.Sprint("dcop.live.value.v", sensor))
		if err != nil {
			return err
		}
		defer func() { _ = subscription.Unsubscribe() }() // it fails only on a closed connection
		values[sensor] = subscription
	}
	if err := f.conn.Flush(); err != nil {
		return err
	}
	for _, sensor := range sensors {
		f.readings[sensor] ^= 1
		reading, began := fmt.Sprint(f.readings[sensor]), time.Now()
		err := f.conn.Publish(fmt.Sprint("dcop.live.sensor.s", sensor), []byte(reading))
		for message := new(nats.Msg); err == nil && string(message.Data) != reading; {
			message, err = values[sensor].NextMsg(patience)
		}
		if err != nil {
			return err
		}
		f.delays = append(f.delays, time.Since(began))
	}
	return f.awaitResults(len(sensors))
}

func (f *follower) delay(percentile int) time.Duration {
	slices.Sort(f.delays)
	return f.delays[(len(f.delays)-1)*percentile/100]
}

func (f *follower) stop() {
	f.conn.Close()
	for _, process := range f.processes {
		_ = process.Process.Kill() // it may have ended
		_ = process.Wait()         // with that signal
	}
}
