package relation

// Link is the relation between two variables of a network, numbered so that First < Second.
type Link struct {
	First, Second int
	Matrix        *Matrix // a row for each value of First
}

// maxNetwork bounds the square array that Tighten works in.
const maxNetwork = 128

// Tighten applies path consistency to links over variables with the given live values: a pair stays only if every
// third variable has a value that goes with both. It starts from the links of the last variable, since the others
// were tightened before, and stops after about budget operations. The matrices must hold live values only.
func Tighten(links []Link, live []Set, budget float64) (tightened []Link, checks float64) {
	size := len(live)
	if size < 3 || size > maxNetwork {
		return links, 0
	}
	n := network{size: size, live: live, matrices: make([]*Matrix, size*size), queued: make([]bool, size*size)}
	for _, link := range links {
		n.set(link.First, link.Second, link.Matrix)
		if link.Second == size-1 {
			n.enqueue(link.First, link.Second)
		}
	}
	for ; len(n.queue) > 0 && n.spent < budget; n.queue = n.queue[1:] {
		a, b := n.queue[0][0], n.queue[0][1]
		n.queued[a*size+b] = false
		for c := range size {
			if c != a && c != b {
				n.revise(a, b, c)
				n.revise(b, a, c)
			}
		}
	}
	return n.links(), n.checks
}

type network struct {
	size     int
	live     []Set
	matrices []*Matrix // both directions
	queue    [][2]int
	queued   []bool
	spent    float64
	checks   float64
}

func (n *network) set(a, b int, matrix *Matrix) {
	n.matrices[a*n.size+b], n.matrices[b*n.size+a] = matrix, matrix.Transpose()
}

func (n *network) enqueue(a, b int) {
	a, b = min(a, b), max(a, b)
	if !n.queued[a*n.size+b] {
		n.queued[a*n.size+b] = true
		n.queue = append(n.queue, [2]int{a, b})
	}
}

// revise tightens the relation from one variable to another by the path through a third.
func (n *network) revise(from, through, to int) {
	first, second := n.matrices[from*n.size+through], n.matrices[through*n.size+to]
	path := first.Times(second)
	if path == nil {
		return
	}
	const allocationCost = 64
	n.spent += float64(allocationCost + first.Rows*first.Columns*wordsFor(second.Columns))
	n.checks += first.TimesChecks(second)
	before := n.live[from].Count() * n.live[to].Count()
	direct := n.matrices[from*n.size+to]
	if direct != nil {
		before = direct.Count()
		Set(path.words).Keep(direct.words)
	}
	if path.Count() < before {
		n.set(from, to, path)
		n.enqueue(from, to)
	}
}

func (n *network) links() (links []Link) {
	for second := range n.size {
		for first := range second {
			if matrix := n.matrices[first*n.size+second]; matrix != nil {
				links = append(links, Link{first, second, matrix})
			}
		}
	}
	return links
}
