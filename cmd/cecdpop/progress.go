package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/internal/display"
)

const (
	eraseLine = "\r\x1b[K"
	// progressDelay keeps short runs quiet.
	progressDelay    = 500 * time.Millisecond
	progressInterval = 100 * time.Millisecond
)

// progressLine keeps one line on a terminal up to date while a run lasts. Anywhere else it prints nothing.
type progressLine struct {
	mutex   sync.Mutex
	latest  agentd.Progress
	stopped chan struct{}
	drawing sync.WaitGroup
	once    sync.Once
}

// startProgress starts the line, which shows the given phase until the first update.
func startProgress(w io.Writer, phase string) *progressLine {
	line := &progressLine{latest: agentd.Progress{Phase: phase}, stopped: make(chan struct{})}
	if terminal, ok := w.(*os.File); ok && isTerminal(terminal) {
		line.drawing.Go(func() { line.draw(terminal) })
	}
	return line
}

// update is an [agentd.Options.Progress].
func (l *progressLine) update(progress agentd.Progress) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	// Once these have begun, other phases come and go many times, and only the first time of each is told.
	switch {
	case progress.Slices != nil:
	case progress.Phase == codec.PhaseOrder:
		progress.Phase = codec.PhaseImprove
	case l.latest.Phase == codec.PhaseImprove, l.latest.Phase == codec.PhaseSearch:
		progress.Phase = l.latest.Phase
	}
	l.latest = progress
}

// stop erases the line. It may be called again.
func (l *progressLine) stop() {
	l.once.Do(func() { close(l.stopped) })
	l.drawing.Wait()
}

func (l *progressLine) draw(terminal *os.File) {
	start, timer := time.Now(), time.NewTimer(progressDelay)
	defer timer.Stop()
	var gaps trend
	for drawn := false; ; drawn = true {
		select {
		case <-l.stopped:
			if drawn {
				_, _ = terminal.WriteString(eraseLine)
			}
			return
		case <-timer.C:
		}
		l.mutex.Lock()
		latest := l.latest
		l.mutex.Unlock()
		if latest.Cost != nil && latest.Bound != nil {
			gaps.add(math.Abs(latest.Cost.Add(latest.Bound.Neg()).Float()))
		}
		drawLine(terminal, strings.TrimSpace(describeProgress(latest, time.Since(start))+"  "+gaps.String()))
		timer.Reset(progressInterval)
	}
}

// drawLine writes over the last line.
func drawLine(terminal *os.File, text string) {
	if columns, _, err := term.GetSize(int(terminal.Fd())); err == nil && columns > 0 {
		text = fmt.Sprintf("%.*s", columns-1, text) // a line that wraps cannot be erased
	}
	_, _ = terminal.WriteString(eraseLine + text)
}

func describeProgress(progress agentd.Progress, elapsed time.Duration) string {
	text := fmt.Sprintf("%.1f s  %s", elapsed.Seconds(), printable(progress.Phase))
	if progress.Slices != nil {
		text += " " + describeSlices(progress.Slices)
	}
	if progress.Cost != nil {
		text += "  best " + progress.Cost.String()
	}
	if progress.Bound != nil {
		text += "  bound " + progress.Bound.String()
	}
	if progress.Cost != nil && progress.Bound != nil {
		text += "  gap " + display.Gap(*progress.Cost, *progress.Bound)
	}
	return text
}
