package python

import (
	"flag"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
)

var sumSeeds = flag.Uint64("sums", 4000, "how many random functions to read as sums")

var sumDomains = map[string][]dcop.Value{
	"a": dcop.Range(0, 2), "b": dcop.Range(-1, 1), "c": {dcop.Bool(false), dcop.Bool(true)}, "d": {dcop.Int(3), dcop.Int(1)},
	"y": {dcop.Float(0.5), dcop.Float(2.5)}, "z": dcop.Texts("red", "blue"),
}

// sumGrammar gives the forms that each capital stands for. Some are near misses, which are no sums or fail in a cell.
var sumGrammar = map[rune][]string{
	'V': {"a", "b", "c", "d", "a", "b", "y"},
	'K': {"0", "1", "2", "3", "5", "-2", "4", "1", "2", "0.5", "0.1", "0.3", "2.0", "1000003"},
	'O': {"<", "<=", "==", "!=", ">=", ">"},
	'I': {"float('inf')", "float('inf')", "100"},
	'X': {"V", "K * V", "V * K", "(V O K)", "(K if V O K else K)", "[4, 0, 7][a]", "(6 // b if b else 1)", "abs(V - 1)", "-V", "V / 3", "K",
		"{'red': 2, 'blue': K}[z]", "z.startswith('r')", "(a and 3)", "(0 <= b < 1)", "sum(2 for i in range(a) if i)", "(1 in range(a, a + 2))", "(not V)", "len(f'{V}-{z}')", "len('%d' % V)", "N"},
	'N': {"V * V", "(V == V)", "1 / b", "max(V, V)", "(V if V else V)", "V", "V", "V", "V"},
	'L': {"[X, X, X]", "[a, b, c, d]", "(V, V, X)", "[v for v in (a, b, d) if v O K]", "[K * v for v in [a, b, c]]"},
	'S': {"X + X + X", "X - X + X", "sum(L)", "K * (S) + X", "(S) / 4", "(S) / 10 - X", "X - (S)", "-(S)", "L.count(1)", "len(L)", "sum(L, K)",
		"sum(w * v for w, v in zip([K, K, K], L))", "sum(i * v for i, v in enumerate(L))", "sum(K for v in L if v if v O K)", "sum(v for r in (L, L) for v in r)",
		"sum(map(abs, L))", "sum(filter(lambda v: v O K, [a, b, d]))", "(lambda *vs, k=1: k * sum(vs))(*L, X)", "sum([*L, X], start=K)"},
	'T': {"t", "t", "t", "t", "t", "(t - K)", "(K * t)", "(K - t)", "(t - V)", "(S)"},
	'C': {"T O K", "K O T", "K O T O K", "T O T", "(C and C)", "(C or C)", "not C", "abs(T) O K", "T % 2", "T in (1, 3)", "T", "V O K", "max(T, T) O K",
		"min(T, K) O V", "all(v O K for v in L)", "any([C, C])", "T * T O K", "T ** 2 O K", "T // 2 O K", "round(T) O K", "T O I"},
	'P': {"(0 if C else I)", "(I if C else P)", "(P if C else P)", "abs(T)", "T ** 2", "max(0, T)", "T", "K * P", "(P + P)", "(P - X)", "(C)", "K",
		"12 / T", "[1, 5, 2][T % 3]", "min(T, K, -T)", "int(T)", "(C) * K", "len(str(T))", "math.sqrt(abs(T))"},
	'B': {"t = S\n", "t = S\n", "t = S\nt -= X\nt *= K\n", "t = K\nfor v in (a, b, d):\n t += K * v\n",
		"t = 0\nfor v in L:\n if v O K:\n  t += K\n elif v:\n  t = t - v\n", "t = S\nif V O K:\n t += X\nelse:\n t = K + t\n",
		"t = 0\nfor v in (a, b, c):\n if v O K: continue\n t += v + K\n", "t = 0\nfor v in (a, b, c):\n if v O K: break\n t += v\n",
		"xs = [a, b, d]\nfor i, v in enumerate(xs):\n if i < 2: xs[i + 1] += v\nt = xs[2]\n", "xs = []\nfor v in L:\n xs.append(v * K)\nt = sum(xs)\n",
		"xs = [V]\nif V: xs.append(V)\nt = sum(xs) + len(xs)\n", "def f(v):\n if v O K: return K\n return v\nt = f(a) + f(b) + f(S)\n"},
	'R': {"return P", "return P", "if C:\n return I\nR", "if C:\n r = P\nelse:\n r = P\nreturn r", "r = P\nif C: r += K\nreturn r", "u = P\nR", "u = int(T * '1')\nR", "print('t', t, f'{a}')\nR",
		"for k in (K, K):\n if T O k: return I\nR", "r = 0\nfor k in (1, 3):\n if t < k: break\n r += k\nelse:\n r = 9\nreturn r",
		"k = 0\nwhile k < 3:\n k += 1\n if t == k: return k\nreturn K", "if C:\n if C: return P\n t += 1\nreturn P"},
}

func expand(random *rand.Rand, form string, depth int) string {
	var code strings.Builder
	for _, r := range form {
		forms := sumGrammar[r]
		switch {
		case forms == nil:
			code.WriteRune(r)
		case depth > 5:
			code.WriteString(expand(random, forms[0], depth+1))
		default:
			code.WriteString(expand(random, forms[random.IntN(len(forms))], depth+1))
		}
	}
	return code.String()
}

func testCost(result dcop.Value) (dcop.Cost, error) {
	if result.Kind() != dcop.KindFloat {
		return dcop.Whole(result.Int()), nil
	} else if math.IsInf(result.Float(), -1) {
		return dcop.Decimal(math.NaN())
	}
	return dcop.Decimal(result.Float())
}

// compareSums reads code as sums, and compares every cell with running it. Sums that are not Exact are compared only if mayRound is false.
func compareSums(t *testing.T, code string, keepWhole, mayRound bool) (recognised, exact bool) {
	f, err := new(Compiler).Compile(code, func(name string) bool { return sumDomains[name] != nil }, nil)
	if err != nil {
		return false, false
	}
	request, cells := SumRequest{Cost: testCost, MaxTotals: 500, KeepWhole: keepWhole, Fixed: make([]bool, len(f.Names))}, 1
	for _, name := range f.Names {
		request.Domains, cells = append(request.Domains, sumDomains[name]), cells*len(sumDomains[name])
	}
	sums, _, err := f.Sums(request)
	if err != nil || !sums.Exact && mayRound {
		return err == nil, false
	}
	indices, arguments := make([]int, len(f.Names)), make([]dcop.Value, len(f.Names))
	for cell := range cells {
		for i, domain := range request.Domains {
			indices[i], arguments[i], cell = cell%len(domain), domain[cell%len(domain)], cell/len(domain)
		}
		var got, want dcop.Cost
		for _, piece := range sums.Pieces {
			var total int64
			for i, variable := range piece.Variables {
				total += piece.Sum.Terms[i][indices[variable]]
			}
			got = got.Add(piece.Sum.Price(total))
		}
		result, _, err := f.Call(arguments)
		if err == nil {
			want, err = testCost(result)
		}
		near := got == want || math.Abs(got.Float()-want.Float()) <= 1e-9*(1+math.Abs(got.Float())) && !got.IsForbidden()
		if sums.Exact && (err != nil || got != want) || err == nil && !near {
			t.Fatalf("%s\nat %v = %v the sums (exact: %t) give %s, and running it %s (%v)", code, f.Names, arguments, sums.Exact, got, want, err)
		}
	}
	return true, sums.Exact
}

func TestSumsAgreeWithRunningRandomFunctions(t *testing.T) {
	var recognised, exact uint64
	for seed := range *sumSeeds {
		code := expand(rand.New(rand.NewPCG(seed, 7)), "BR", 0)
		mayRound := strings.Contains(code, "0.1") || strings.Contains(code, "0.3") || strings.Contains(code, "/ 3") || strings.Contains(code, "/ 10") || strings.Contains(code, "str(")
		isSum, isExact := compareSums(t, code, seed%4 > 0, mayRound)
		if isSum {
			recognised++
		}
		if isExact {
			exact++
		}
	}
	t.Logf("of %d functions, %d are sums, and %d of those exactly", *sumSeeds, recognised, exact)
	if exact < *sumSeeds/5 || recognised > *sumSeeds*9/10 {
		t.Error("too few are sums, or too few are near misses")
	}
}
