package bench

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/cecdpop/cecdpop/agentd"
)

// JournalFormat is the version of a journal's lines.
const JournalFormat = 1

// Failed is the status of a run that gave no result.
const Failed agentd.Status = "failed"

// Key names a run by all that decides its result.
type Key struct {
	// Problem is the arguments of gen, or the digest of a file.
	Problem   string  `json:"problem"`
	Seed      int     `json:"seed"`
	Algorithm string  `json:"algorithm"`
	Timeout   float64 `json:"timeout"`
	MaxMemory int64   `json:"max_memory"`
	Latency   float64 `json:"latency,omitempty"`
}

type entry struct {
	Format int `json:"format"`
	Key
	Result *agentd.Result `json:"result"`
}

// Journal keeps results in a file, a line of JSON for each, so that a plan can be taken up again.
type Journal struct {
	file    *os.File
	results map[Key]*agentd.Result
}

// OpenJournal reads a journal, or begins one. A last line that a crash has cut short is dropped.
func OpenJournal(path string) (*Journal, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	j := &Journal{file: file, results: map[Key]*agentd.Result{}}
	if err := j.read(); err != nil {
		return nil, errors.Join(fmt.Errorf("%s:%w", path, err), file.Close())
	}
	return j, nil
}

func (j *Journal) read() error {
	lines, whole := bufio.NewReader(j.file), int64(0)
	for number := 1; ; number++ {
		line, err := lines.ReadBytes('\n')
		if errors.Is(err, io.EOF) && (len(line) == 0 || line[0] == '{') {
			_, err := j.file.Seek(whole, io.SeekStart)
			if err = errors.Join(err, j.file.Truncate(whole)); err != nil {
				return fmt.Errorf("%d: %w", number, err)
			}
			return nil
		}
		var e entry
		if err == nil || errors.Is(err, io.EOF) {
			err = json.Unmarshal(line, &e)
		}
		switch {
		case e.Format > JournalFormat:
			return fmt.Errorf("%d: the line has format %d, and this program reads format %d", number, e.Format, JournalFormat)
		case err != nil:
			return fmt.Errorf("%d: the line is not a run of a benchmark: %w", number, err)
		case e.Format < 1 || !isSound(e.Result):
			return fmt.Errorf("%d: the line is not a run of a benchmark", number)
		}
		j.results[e.Key], whole = e.Result, whole+int64(len(line))
	}
}

func isSound(result *agentd.Result) bool {
	return result != nil && result.Status != "" && (result.Cost != nil) == (result.Status == agentd.Optimal || result.Status == agentd.Feasible)
}

// add keeps a result without its assignment and its phases, which would be most of the file.
func (j *Journal) add(key Key, result *agentd.Result) error {
	result.Assignment, result.Stats.Phases = nil, nil
	j.results[key] = result
	return json.NewEncoder(j.file).Encode(entry{JournalFormat, key, result})
}

// Close closes the file.
func (j *Journal) Close() error { return j.file.Close() }
