package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/text/unicode/norm"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/display"
)

func newSplitCommand() *cobra.Command {
	var (
		input     inputFlags
		directory string
		force     bool
	)
	cmd := &cobra.Command{
		Use:   "split FILE... --out DIR",
		Short: "Write one part of a problem for each agent",
		Long: `Split writes DIR/<agent>.yaml for each agent, to be run with 'cecdpop agent'. A part holds the agent's
own variables, the constraints on them, and only the names and domains of its neighbours' variables.

Characters that a file name cannot hold are written as %XX. A file that is already there with
other contents, such as a part that you edited, is kept unless you give --force.`,
		Example: "  cecdpop split examples/smart-home.yaml --out parts",
		Args:    needFiles,
		RunE: func(cmd *cobra.Command, args []string) error {
			if directory == "" {
				return usageErrorf("say where the parts go with --out DIR")
			}
			problem, err := input.load(cmd.Context(), cmd, args)
			if err != nil {
				return err
			}
			files, err := renderParts(problem, directory)
			if err != nil {
				return err
			}
			if err := writeParts(directory, files, force); err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "wrote %s to %s\n", display.Counted(len(files), "part"), printable(directory))
			return err
		},
	}
	input.add(cmd)
	cmd.Flags().StringVar(&directory, "out", "", "the `DIR` for the parts; it is made if it is not there")
	cmd.Flags().BoolVar(&force, "force", false, "overwrite parts that differ")
	return cmd
}

type partFile struct {
	path string
	text []byte
}

func renderParts(problem *dcop.Problem, directory string) ([]partFile, error) {
	agents := problem.Agents()
	if len(agents) == 0 {
		return nil, errors.New("the problem has no variable to decide, so it has no agents")
	}
	if err := checkCopiedTerms(problem); err != nil {
		return nil, err
	}
	parts, names := problem.Split(func(agent string) string { return agent }), partFileNames(agents)
	files := make([]partFile, len(agents))
	for i, agent := range agents {
		var text bytes.Buffer
		if err := problemfile.WritePart(&text, parts[agent]); err != nil {
			return nil, fmt.Errorf("the part of agent %q: %w", agent, err)
		}
		files[i] = partFile{filepath.Join(directory, names[i]), text.Bytes()}
	}
	return files, nil
}

// checkCopiedTerms refuses sums whose parts would fill the memory: each of a sum's agents gets all its terms.
func checkCopiedTerms(problem *dcop.Problem) error {
	const mostCopies = 1 << 24
	copies := int64(0)
	for _, constraint := range problem.Constraints {
		if constraint.Table.Sum() == nil {
			continue
		}
		owners := map[string]bool{}
		for _, variable := range constraint.Scope {
			owners[problem.Variables[variable].Owner()] = true
		}
		copies += int64(len(owners)) * int64(len(constraint.Scope))
		if copies > mostCopies {
			return fmt.Errorf("each agent of a sum gets all its terms, and with constraint %q the parts pass the limit of %s terms in all; "+
				"give the variables to fewer agents with --distribution", constraint.Name, display.Count(mostCopies))
		}
	}
	return nil
}

// writeParts writes nothing if it would have to overwrite anything without leave.
func writeParts(directory string, files []partFile, force bool) error {
	for i := 0; i < len(files) && !force; i++ {
		switch old, err := os.ReadFile(files[i].path); {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return err
		case !bytes.Equal(old, files[i].text):
			return fmt.Errorf("%s is already there with other contents; give --force to overwrite it", files[i].path)
		}
	}
	if err := os.MkdirAll(directory, 0o777); err != nil {
		return err
	}
	for _, file := range files {
		if err := os.WriteFile(file.path, file.text, 0o666); err != nil {
			return err
		}
	}
	return nil
}

// maxStem leaves room for a hash and the extension within the 255 bytes of a file name.
const maxStem = 200

var windowsDevice = regexp.MustCompile(`(?i)^(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\.|$)`)

// partFileNames gives each agent a file name that is valid and its own on Linux, macOS and Windows.
func partFileNames(agents []string) []string {
	folded := func(stem string) string { return strings.ToLower(strings.ToUpper(norm.NFC.String(stem))) }
	names, users := make([]string, len(agents)), map[string]int{}
	for i, agent := range agents {
		names[i] = escapeFileName(agent)
		users[folded(names[i])]++
	}
	for i, stem := range names {
		if users[folded(stem)] > 1 || len(stem) > maxStem {
			hash := sha256.Sum256([]byte(agents[i]))
			stem = fmt.Sprintf("%s~%x", strings.ToValidUTF8(stem[:min(len(stem), maxStem)], ""), hash[:8])
		}
		names[i] = stem + ".yaml"
	}
	return names
}

func escapeFileName(name string) string {
	var escaped strings.Builder
	for rest := name; rest != ""; {
		r, size := utf8.DecodeRuneInString(rest)
		// A name that starts with a dot would be hidden, and one that starts with a dash would read as a flag.
		badStart := rest == name && (strings.ContainsRune(".- ", r) || windowsDevice.MatchString(name))
		if badStart || r == utf8.RuneError || !unicode.IsPrint(r) || strings.ContainsRune(`/\:*?"<>|%~`, r) {
			for _, b := range []byte(rest[:size]) {
				fmt.Fprintf(&escaped, "%%%02X", b)
			}
		} else {
			escaped.WriteRune(r)
		}
		rest = rest[size:]
	}
	return escaped.String()
}
