// Package foreign recognises the files of other solvers, so that a refusal can say what they are.
package foreign

import (
	"regexp"
	"strings"
	"sync"
)

// Format is a kind of file that cannot be read.
type Format struct {
	// Name completes "this is ...".
	Name string
	// ToWCSP says that toulbar2 reads it, and so can save it as wcsp.
	ToWCSP bool
}

// A format is told by the first bytes that follow its comments, and sometimes by a word anywhere.
type signature struct {
	Format
	comment string // what a line of comment starts with
	start   *regexp.Regexp
	holds   string
}

const headBytes = 16 << 10

var signatures = sync.OnceValue(func() []signature {
	const (
		clause    = `(h|\d+)([ \t]+-?[1-9]\d*)+[ \t]+0[ \t]*(\n|$)`
		monomials = `([+-]?\s*\d+(\s+~?x\d+)+\s*)+`
		sense     = `(?i)^(m(in|ax)(imi[sz]e|imum)?)`
		zincItem  = `(var\s[^;]*:|array\s*\[[^;]*\]\s*of\s|(par\s+)?(int|float|bool|set of int)\s*:\s*\w+\s*[=;]|(constraint|predicate|enum)\s+[^\s:][^;]*;|include\s+"|solve\s)`
	)
	re := regexp.MustCompile
	return []signature{
		{Format{"toulbar2's CFN format", true}, "#", re(`^[{\[]\s*"?problem"?\s*:?\s*[{\[]`), "mustbe"},
		{Format{"toulbar2's CFN format", true}, "#", re(`^\{`), `"mustbe":`},
		{Format{"toulbar2's CFN format", true}, "#", re(`^\{\s*"?problem"?\s*:?\s*\{`), "functions"},
		{Format{"a graphical model in the UAI format", true}, "#", re(`(?i)^(markov|bayes)([ \t]*(\n|#|$)|([ \t]+\d+){5})`), ""},
		{Format{"weighted MaxSAT in the WCNF format", true}, "c", re(`(?i)^p\s+wcnf\b`), ""},
		{Format{"weighted MaxSAT in the WCNF format", true}, "c", re(`^` + clause + `(\s*(c.*\n\s*)*` + clause + `|\s*$)`), ""},
		{Format{"SAT in the DIMACS CNF format", true}, "c", re(`(?i)^p\s+cnf\b`), ""},
		{Format{"a graph in the DIMACS format", false}, "c", re(`(?i)^p\s+(edges?|col)\s+\d`), ""},
		{Format{"a pseudo-Boolean problem in the OPB or WBO format", false}, "", re(`^\*\s*#variable=`), ""},
		{Format{"a pseudo-Boolean problem in the OPB or WBO format", false}, "*", re(`^(soft:\s*\d*\s*;|m(in|ax):\s*` + monomials + `;|` + monomials + `[<>]?=)`), ";"},
		{Format{"a linear program in the MPS format", false}, "*", re(`(?i)^(NAME\b.*\n\s*)?(OBJSENSE\s+\w+\s+)?(\*.*\n\s*)*ROWS\s+[NLGE]\s`), ""},
		{Format{"a linear program in the LP format", false}, `\`, re(sense + `\s+[^\s:][\s\S]*\n\s*(subject to|such that|s\.?t\.?)[\s:]`), ""},
		{Format{"a linear program in the LP format", false}, `\`, re(sense + `[ \t]*\n`), ""},
		{Format{"a linear program in the LP format", false}, "//", re(`^(/\*[\s\S]*?\*/\s*)*(?i:m(in|ax)(imi[sz]e)?)\s*:[^:;]*;`), ""},
		{Format{"a MiniZinc or FlatZinc model", false}, "%", re(`^(/\*[\s\S]*?\*/\s*)*(\w+\s*=[^;]*;\s*)*` + zincItem), ";"},
		{Format{"XCSP3", false}, "", re(`^(<[?!][^>]*>\s*)*<instance\s[^>]*format\s*=\s*["']XCSP3`), ""},
		{Format{"a Bayesian network in the BIF format", false}, "//", re(`^network\s+[^\s:][^{\n]*\s*\{|^(<[?!][\s\S]*?>\s*)*<BIF\b`), ""},
		{Format{"SMT-LIB", false}, ";", re(`^\(\s*(set-(logic|info|option)|declare-(fun|const))\s`), ""},
	}
})

// Recognise returns the format that a text seems to have. It may be wrong about one that some reader accepts.
func Recognise(text string) (Format, bool) {
	for _, s := range signatures() {
		head := afterComments(text, s.comment)
		if s.start.MatchString(head[:min(len(head), headBytes)]) && strings.Contains(text, s.holds) {
			return s.Format, true
		}
	}
	return Format{}, false
}

func afterComments(text, comment string) string {
	text = strings.TrimLeft(text, " \t\n\u00a0")
	for comment != "" && strings.HasPrefix(text, comment) {
		_, text, _ = strings.Cut(text, "\n")
		text = strings.TrimLeft(text, " \t\n\u00a0")
	}
	return text
}
