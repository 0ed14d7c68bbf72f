package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/internal/display"
)

const (
	// uploadDelay keeps short uploads quiet.
	uploadDelay = 2 * time.Second
	// uploadLogInterval is between two lines where standard error is no terminal.
	uploadLogInterval = 5 * time.Second
)

// uploadLine shows how far a long upload has come.
type uploadLine struct {
	cmd   *cobra.Command
	due   time.Time
	drawn bool
}

// update is an [agentd.SubmitOptions.OnUpload].
func (l *uploadLine) update(stored, total int64) {
	now := time.Now()
	if l.due.IsZero() {
		l.due = now.Add(uploadDelay)
	}
	if now.Before(l.due) {
		return
	}
	text := fmt.Sprintf("Uploading: %s of %s (%d%%)", display.Bytes(stored), display.Bytes(total), 100*stored/total)
	if isTerminal(l.cmd.ErrOrStderr()) {
		l.cmd.PrintErr(eraseLine + text)
		l.due, l.drawn = now.Add(progressInterval), true
	} else {
		l.cmd.PrintErrln(text)
		l.due = now.Add(uploadLogInterval)
	}
}

func (l *uploadLine) erase() {
	if l.drawn {
		l.cmd.PrintErr(eraseLine)
	}
}
