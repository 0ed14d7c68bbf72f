package python

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
)

const pythonArguments = "7, 2.5, 'red'"

var variables = map[string]dcop.Value{"x": dcop.Int(7), "y": dcop.Float(2.5), "z": dcop.Text("red")}

func compile(code string, module *Module) (*Function, []dcop.Value, error) {
	f, err := new(Compiler).Compile(code, func(name string) bool { return variables[name] != dcop.Value{} }, module)
	if err != nil {
		return nil, nil, err
	}
	var arguments []dcop.Value
	for _, name := range f.Names {
		arguments = append(arguments, variables[name])
	}
	return f, arguments, nil
}

// answer gives a function's result in the form of testdata/answer.py: floats by their bits.
func answer(code string, module *Module) (string, error) {
	f, arguments, err := compile(code, module)
	if err != nil {
		return "error", err
	}
	switch result, _, err := f.Call(arguments); {
	case err != nil:
		return "error", err
	case result.Kind() == dcop.KindBool:
		return fmt.Sprint("bool ", result.Int()), nil
	case result.Kind() == dcop.KindInt:
		return fmt.Sprint("int ", result.Int()), nil
	case math.IsNaN(result.Float()):
		return "float nan", nil
	default:
		return fmt.Sprintf("float %016x", math.Float64bits(result.Float())), nil
	}
}

// recorded returns the edge cases, with the answers that testdata/answer.py got from CPython 3.11.
func recorded(t testing.TB) (codes, answers []string) {
	text, err := os.ReadFile("testdata/cpython.tsv")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		quoted, answer, _ := strings.Cut(strings.TrimSpace(line), "\t")
		var code string
		if err := json.Unmarshal([]byte(quoted), &code); err != nil {
			t.Fatal(err)
		}
		codes, answers = append(codes, code), append(answers, answer)
	}
	return codes, answers
}

func TestEdgeCasesAgreeWithCPython(t *testing.T) {
	codes, answers := recorded(t)
	for i, code := range codes {
		if got, err := answer(code, nil); got != answers[i] {
			t.Errorf("%s\ngives %s (%v), and in CPython %s", code, got, err, answers[i])
		}
	}
}

// randomExpression fills each @ of a random form with a smaller expression. Few forms have brackets, so precedence is tried too.
func randomExpression(random *rand.Rand, depth int) string {
	leaves := []string{"x", "y", "0", "1", "2", "3", "10", "-1", "-7", "0.1", "0.5", "-2.5", "3.0", "1e3", "True", "False", "3037000500", "9007199254740993"}
	forms := []string{"@ + @", "@ - @", "@ * @", "@ / @", "@ // @", "@ % @", "(@)", "-@", "(not @)", "@ < @", "@ <= @", "@ == @", "@ != @ >= @",
		"(@ > @)", "@ and @", "@ or @", "(@ if @ else @)", "abs(@)", "round(@)", "round(@, 1)", "round(@, -1)", "int(@)", "float(@)",
		"min(@, @)", "max([@, @])", "((@) ** 2)", "((@) ** 3)", "((@) ** -1)", "(2 ** -abs(@))", "(int(@) ^ int(@))", "(int(@) & ~int(@))",
		"(int(@) >> 2)", "(int(@) << 3)", "(@ in (@, 1))", "sum(v * (@) for v in (@, 2))", "math.floor(@)", "math.sqrt(@)", "sorted([@, @, 1])[1]"}
	if depth == 0 || random.IntN(6) == 0 {
		return leaves[random.IntN(len(leaves))]
	}
	pieces := strings.Split(forms[random.IntN(len(forms))], "@")
	for i := range pieces[1:] {
		pieces[i] += randomExpression(random, depth-1)
	}
	return strings.Join(pieces, "")
}

func askCPython(t *testing.T, codes []string) []string {
	if _, err := exec.LookPath("python3"); err != nil {
		t.Skip("python3 is not installed")
	}
	var input strings.Builder
	for _, code := range codes {
		if err := json.NewEncoder(&input).Encode(code); err != nil {
			t.Fatal(err)
		}
	}
	command := exec.Command("python3", "testdata/answer.py", pythonArguments)
	command.Stdin = strings.NewReader(input.String())
	output, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.ReplaceAll(string(output), "\r", ""), "\n")
}

// neighbours reports whether two answers are floats that are one unit in the last place apart.
func neighbours(a, b string) bool {
	var x, y uint64
	_, errA := fmt.Sscanf(a, "float %x", &x)
	_, errB := fmt.Sscanf(b, "float %x", &y)
	return errA == nil && errB == nil && max(x, y)-min(x, y) == 1
}

// isRoughly reports whether an answer is a float for a whole number beyond 64 bits, or a refusal of one.
func isRoughly(got, want string) bool {
	var bits uint64
	var whole float64
	_, notHuge := fmt.Sscanf(want, "huge %g", &whole)
	_, notFloat := fmt.Sscanf(got, "float %x", &bits)
	return notHuge == nil && (got == "error" || notFloat == nil && math.Abs(math.Float64frombits(bits)/whole-1) < 1e-12)
}

func TestRandomExpressionsAgreeWithCPython(t *testing.T) {
	random, codes := rand.New(rand.NewPCG(1, 2)), make([]string, 10_000)
	for i := range codes {
		codes[i] = randomExpression(random, 1+i%4)
	}
	answers, same := askCPython(t, codes), 0
	for i, code := range codes {
		switch got, err := answer(code, nil); {
		case got == answers[i] && err == nil:
			same++
		case got == answers[i], err != nil && strings.Contains(err.Error(), "64 bits"):
		case isRoughly(got, answers[i]):
		case strings.Contains(code, "**") && neighbours(got, answers[i]): // the C library's pow is not always correctly rounded
		default:
			t.Errorf("%s\ngives %s (%v), and in CPython %s", code, got, err, answers[i])
		}
	}
	if t.Logf("%d of %d have a value, and it is the same", same, len(codes)); same < len(codes)*3/4 {
		t.Error("too few expressions have a value")
	}
}

func TestPowersAndLogarithmsAgreeToTheLastPlace(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var codes []string
	for range 1000 {
		a, b := random.Float64()*100, random.Float64()*20-10
		codes = append(codes, fmt.Sprint(a, " ** ", b), fmt.Sprint("math.exp(", b, ")"), fmt.Sprint("math.log(", a, ")"),
			fmt.Sprint("math.log2(", a, ")"), fmt.Sprint("math.hypot(", a, ",", b, ")"))
	}
	answers, off := askCPython(t, codes), 0
	for i, code := range codes {
		if got, _ := answer(code, nil); neighbours(got, answers[i]) {
			off++
		} else if got != answers[i] {
			t.Errorf("%s gives %s, and in CPython %s", code, got, answers[i])
		}
	}
	if t.Logf("%d of %d differ in the last place", off, len(codes)); off > len(codes)/100 {
		t.Error("more than 1% differ")
	}
}

func TestRefusals(t *testing.T) {
	for code, want := range map[string]string{
		"open('f')":               `"open" is not available`,
		"__import__('os')":        `"__import__" is not available`,
		"import os\nreturn 1":     `"os" cannot be imported`,
		"().__class__":            "tuple.__class__ is not available",
		"b'x'":                    "prefix",
		"10 ** 30 // 10 ** 29":    "64 bits",
		"10 ** 30 + 1 - 10 ** 30": "64 bits",
		"g = [1]\nfor _ in range(500): g = map(abs, g)\nreturn sum(g)": "levels",
		"s = z\nwhile 1: s = f'{s}{s}'\nreturn 1":                      "steps",
		"9 ** 9 ** 9":                                               "64 bits",
		"list({3, 1})[0]":                                           "order of a set",
		"x is 7":                                                    `"is" works only`,
		"while True: pass\nreturn 1":                                "steps",
		"sum(range(10 ** 15))":                                      "steps",
		"len('ab' * 10 ** 15)":                                      "steps",
		"len([0] * 10 ** 15)":                                       "steps",
		"s = z\nwhile 1: s += s\nreturn 1":                          "steps",
		"s = [1]\nwhile 1: s += s\nreturn 1":                        "steps",
		"s = [1]\nfor v in s: s.append(v)\nreturn 1":                "steps",
		"t = ()\nfor _ in range(60): t = (t, t)\nreturn t == t":     "steps",
		"def f(): return f()\nreturn f()":                           "levels",
		"a = []\na.append(a)\nreturn a == a":                        "levels",
		"g = (v for v in [1])\nreturn sum(g) + sum(g)":              "used twice",
		strings.Repeat("(", 5000) + "1" + strings.Repeat(")", 5000): "nesting",
		strings.Repeat("-", 5000) + "1":                             "nesting",
		strings.Repeat("1+", MaxBytes) + "1":                        "1 MiB",
	} {
		if _, err := answer(code, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s: the error is %v; want %q in it", code, err, want)
		}
	}
}

func TestModule(t *testing.T) {
	module, err := Load("PRICES = {'red': 3}\nseen = []\n\ndef price(c):\n    return PRICES[c]\n\ndef count():\n    seen.append(1)\n" +
		"    return len(seen)\n\nif __name__ == '__main__':\n    print(price('red'))\n")
	if err != nil {
		t.Fatal(err)
	}
	if got, err := answer("source.price(z) * x", module); got != "int 21" {
		t.Errorf("got %s (%v)", got, err)
	}
	// Otherwise a cell's cost would depend on the order in which cells are priced.
	_, err = answer("source.count()", module)
	if failure, ok := errors.AsType[*Error](err); !ok || !failure.InModule || failure.Line != 8 || !strings.Contains(err.Error(), "shared by all cells") {
		t.Errorf("changing a module's list gives %#v", err)
	}
}

func FuzzPython(f *testing.F) {
	codes, _ := recorded(f)
	for _, code := range codes {
		f.Add(code)
	}
	for seed := range uint64(200) {
		f.Add(expand(rand.New(rand.NewPCG(seed, 7)), "BR", 0))
	}
	f.Fuzz(func(t *testing.T, code string) {
		_, _ = Load(code)
		compareSums(t, code, len(code)%2 == 0, true)
		function, arguments, err := compile(code, nil)
		if err != nil {
			return
		}
		first, _, firstErr := function.Call(arguments)
		if second, _, err := function.Call(arguments); firstErr == nil && (err != nil || second != first) {
			t.Errorf("the first call gives %v and the second %v (%v)", first, second, err)
		}
	})
}

func TestFormatsAgreeWithCPython(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	var codes []string
	for range 2000 {
		subject := pick("x", "-x", "1234567", "True", "y", "-1234.5678", "1e20", "1.5e-7", "0.0", "100000.0", "math.inf", "z", "None")
		size := pick("", "", "3", "12") + pick("", "", "", ",") + pick("", "", ".0", ".2", ".8")
		kind := pick("", "s", "d", "f", "e", "g", "G", "x", "%")
		text := fmt.Sprintf("format(%s, '%s')", subject, pick("", "", "<", "*^", ">", "=")+pick("", "", "+", " ", "-")+pick("", "", "0")+size+kind)
		if random.IntN(3) == 0 {
			text = fmt.Sprintf("'%%%s' %% (%s)", pick("", "", "-", "+", "0", "-0", " ")+size+kind, subject)
		}
		codes = append(codes, "n = 0\nfor c in "+text+": n = (n * 61 + list(' *+-.,%0123456789abcdefinrEFINTou').index(c) + 1) % 1000000007\nreturn n")
	}
	answers, same := askCPython(t, codes), 0
	for i, code := range codes {
		if got, err := answer(code, nil); err == nil && got != answers[i] {
			t.Errorf("%s\ngives %s, and in CPython %s", code, got, answers[i])
		} else if got == answers[i] {
			same++
		}
	}
	if t.Logf("%d of %d are the same, and the rest refused", same, len(codes)); same < len(codes)*9/10 {
		t.Error("too many are refused")
	}
}
