package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/hugecost"
)

// byteSize is a flag such as 512MiB or 2GB. Zero means that it was not given.
type byteSize int64

func (s *byteSize) Type() string { return "SIZE" }

func (s *byteSize) String() string {
	if *s == 0 {
		return ""
	}
	return humanize.IBytes(uint64(*s))
}

func (s *byteSize) Set(text string) error {
	bytes, err := humanize.ParseBytes(text)
	// A small bare number was surely meant as megabytes or gigabytes.
	unitForgotten := bytes < 1<<16 && strings.Trim(text, "0123456789.") == ""
	if err != nil || bytes == 0 || bytes > math.MaxInt64/2 || unitForgotten {
		return errors.New("give a size above zero with its unit, such as 512MiB or 2GB")
	}
	*s = byteSize(bytes)
	return nil
}

// timeLimit is a flag such as 30s or 5m. A bare number is seconds, as in pyDcop. Zero means no limit.
type timeLimit time.Duration

func (l *timeLimit) Type() string { return "DURATION" }

func (l *timeLimit) String() string {
	if *l == 0 {
		return ""
	}
	return time.Duration(*l).String()
}

func (l *timeLimit) Set(text string) error {
	if strings.Trim(text, "0123456789.") == "" {
		text += "s"
	}
	duration, err := time.ParseDuration(text)
	if err != nil || duration < 0 {
		return errors.New("give a time such as 500ms, 30s or 5m")
	}
	*l = timeLimit(duration)
	return nil
}

// percentage is a flag such as 5 or 0.5%.
type percentage float64

func (p *percentage) Type() string { return "PERCENT" }

func (p *percentage) String() string {
	if *p == 0 {
		return ""
	}
	return fmt.Sprint(float64(*p))
}

func (p *percentage) Set(text string) error {
	percent, err := strconv.ParseFloat(strings.TrimSpace(strings.TrimSuffix(text, "%")), 64)
	if err != nil || math.IsNaN(percent) || percent < 0 || percent > 100 {
		return errors.New("give a percentage from 0 to 100, such as 5 or 0.5")
	}
	*p = percentage(percent)
	return nil
}

// algorithmFlag is a flag that names an algorithm.
type algorithmFlag agentd.Algorithm

func (a *algorithmFlag) Type() string   { return "NAME" }
func (a *algorithmFlag) String() string { return string(*a) }

func (a *algorithmFlag) Set(text string) error {
	name := choice{among: algorithmNames()}
	err := name.Set(text)
	*a = algorithmFlag(name.value)
	return err
}

func algorithmNames() (names []string) {
	for _, algorithm := range append(agentd.Algorithms(), agentd.IncompleteAlgorithms()...) {
		names = append(names, string(algorithm))
	}
	return names
}

// optionalCost is a flag whose cost is nil until given.
type optionalCost struct{ cost *dcop.Cost }

func (c *optionalCost) Type() string { return "COST" }

func (c *optionalCost) String() string {
	if c.cost == nil {
		return ""
	}
	return hugecost.Spell(*c.cost)
}

func (c *optionalCost) Set(text string) error {
	cost, err := hugecost.Parse(text)
	if err != nil {
		return err
	}
	c.cost = &cost
	return nil
}

// reportPath is a flag that is checked before the run, so that a long run is not wasted, and so that a
// forgotten argument cannot make a problem file the report.
type reportPath string

func (p *reportPath) Type() string   { return "FILE.html" }
func (p *reportPath) String() string { return string(*p) }

func (p *reportPath) Set(path string) error {
	if extension := strings.ToLower(filepath.Ext(path)); extension != ".html" && extension != ".htm" {
		return errors.New("the name must end in .html")
	}
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return fmt.Errorf("there is no directory %s", filepath.Dir(path))
	}
	*p = reportPath(path)
	return nil
}

// settings is a repeatable NAME=VALUE flag. Unlike pflag's map, it leaves commas and quotes in values alone.
type settings map[string]string

func (s *settings) Type() string   { return "NAME=VALUE" }
func (s *settings) String() string { return "" }

func (s *settings) Set(text string) error {
	name, value, found := strings.Cut(text, "=")
	if !found || name == "" {
		return errors.New("write it as NAME=VALUE")
	}
	if *s == nil {
		*s = settings{}
	}
	(*s)[name] = value
	return nil
}

// choice is a flag that takes one of a few words.
type choice struct {
	value string
	among []string
}

func (c *choice) Type() string   { return "NAME" }
func (c *choice) String() string { return c.value }

func (c *choice) Set(text string) error {
	word := strings.ToLower(text)
	if !slices.Contains(c.among, word) {
		return fmt.Errorf("choose from %s", strings.Join(c.among, ", "))
	}
	c.value = word
	return nil
}
