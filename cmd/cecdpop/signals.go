package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"
)

// signalEcho is how long a repeat counts as the same signal: timeout(1) sends each one twice.
const signalEcho = 50 * time.Millisecond

var errInterrupted = errors.New("the run was interrupted")

// interruptible returns a context that the first Ctrl-C or SIGTERM ends with errInterrupted. A second one exits at once.
// A command that does not call it is simply killed by the first.
func interruptible(parent context.Context) (ctx context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(parent)
	signals, stopped := make(chan os.Signal, 1), make(chan struct{})
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		var first time.Time
		for {
			select {
			case <-stopped:
				return
			case <-signals:
				if first.IsZero() {
					first = time.Now()
					cancel(errInterrupted)
				} else if time.Since(first) > signalEcho {
					os.Exit(exitAborted)
				}
			}
		}
	}()
	return ctx, sync.OnceFunc(func() {
		signal.Stop(signals)
		close(stopped)
		cancel(nil)
	})
}

// abandonable returns what work returns, or the context's cause if that ends first. It is for work that
// cannot be stopped, such as reading a pipe, in a process that is about to exit.
func abandonable[T any](ctx context.Context, work func() (T, error)) (T, error) {
	type outcome struct {
		value T
		err   error
	}
	done := make(chan outcome, 1)
	go func() {
		value, err := work()
		done <- outcome{value, err}
	}()
	select {
	case finished := <-done:
		return finished.value, finished.err
	case <-ctx.Done():
		var nothing T
		return nothing, context.Cause(ctx)
	}
}
