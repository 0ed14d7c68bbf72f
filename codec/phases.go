package codec

// The phases, as they stand in subjects.
const (
	PhaseHello     = "hello"
	PhaseElect     = "elect"
	PhaseArc       = "arc"
	PhaseTree      = "tree"
	PhaseCluster   = "cluster"
	PhaseLCA       = "lca"
	PhasePath      = "path"
	PhaseCrossEdge = "cec" // also carries branch consistency, which is the same pass on a depth-first tree
	PhaseScope     = "scope"
	PhaseUtil      = "util"
	PhaseSearch    = "search"
	PhaseValue     = "value"
	PhaseResult    = "result"
	PhaseOrder     = "order"
	PhaseImprove   = "improve"
	PhaseShift     = "shift"
)

// Phases returns all phases in the order of a run. No algorithm has them all.
func Phases() []string {
	return []string{
		PhaseHello, PhaseElect, PhaseArc, PhaseOrder, PhaseImprove, PhaseShift, PhaseTree, PhaseCluster, PhaseLCA, PhasePath,
		PhaseCrossEdge, PhaseScope, PhaseUtil, PhaseSearch, PhaseValue, PhaseResult,
	}
}

// Message is a pointer to one of this package's phase messages.
type Message interface {
	kind() kind
	wireForm
}

// kind is a message's key in a packet, and its phase.
type kind struct{ key, phase string }

// Phase returns the phase that a message belongs to.
func Phase(message Message) string { return message.kind().phase }

func (*Hello) kind() kind     { return kind{"hello", PhaseHello} }
func (*Wave) kind() kind      { return kind{"wave", PhaseElect} }
func (*Echo) kind() kind      { return kind{"echo", PhaseElect} }
func (*Domain) kind() kind    { return kind{"domain", PhaseArc} }
func (*Settled) kind() kind   { return kind{"settled", PhaseArc} }
func (*Layer) kind() kind     { return kind{"layer", PhaseTree} }
func (*Layered) kind() kind   { return kind{"layered", PhaseTree} }
func (*Place) kind() kind     { return kind{"place", PhaseTree} }
func (*Visit) kind() kind     { return kind{"visit", PhaseTree} }
func (*Return) kind() kind    { return kind{"return", PhaseTree} }
func (*Survey) kind() kind    { return kind{"survey", PhaseTree} }
func (*Shape) kind() kind     { return kind{"shape", PhaseTree} }
func (*Plan) kind() kind      { return kind{"plan", PhaseTree} }
func (*Cluster) kind() kind   { return kind{"cluster", PhaseCluster} }
func (*Climb) kind() kind     { return kind{"climb", PhaseLCA} }
func (*Ancestors) kind() kind { return kind{"ancestors", PhaseLCA} }
func (*Next) kind() kind      { return kind{"next", PhasePath} }
func (*Reach) kind() kind     { return kind{"reach", PhaseCrossEdge} }
func (*Across) kind() kind    { return kind{"across", PhaseCrossEdge} }
func (*Scope) kind() kind     { return kind{"scope", PhaseScope} }
func (*Frame) kind() kind     { return kind{"frame", PhaseScope} }
func (*Util) kind() kind      { return kind{"util", PhaseUtil} }
func (*Recall) kind() kind    { return kind{"recall", PhaseValue} }
func (*Query) kind() kind     { return kind{"query", PhaseSearch} }
func (*Answer) kind() kind    { return kind{"answer", PhaseSearch} }
func (*Value) kind() kind     { return kind{"value", PhaseValue} }
func (*Total) kind() kind     { return kind{"total", PhaseResult} }
func (*Result) kind() kind    { return kind{"result", PhaseResult} }
func (*Halt) kind() kind      { return kind{"halt", PhaseResult} }
func (*Order) kind() kind     { return kind{"order", PhaseOrder} }
func (*Report) kind() kind    { return kind{"report", PhaseOrder} }
func (*Exhausted) kind() kind { return kind{"exhausted", PhaseOrder} }
func (*Move) kind() kind      { return kind{"move", PhaseImprove} }
func (*Belief) kind() kind    { return kind{"belief", PhaseImprove} }
func (*Shift) kind() kind     { return kind{"shift", PhaseShift} }
func (*Piece) kind() kind     { return kind{"piece", PhaseImprove} }
func (*Options) kind() kind   { return kind{"options", PhaseImprove} }
func (*Choice) kind() kind    { return kind{"choice", PhaseImprove} }
func (*Moved) kind() kind     { return kind{"moved", PhaseImprove} }
func (*Noted) kind() kind     { return kind{"noted", PhaseImprove} }
func (*Improved) kind() kind  { return kind{"improved", PhaseImprove} }
func (*Begin) kind() kind     { return kind{"begin", PhaseOrder} }
func (*Step) kind() kind      { return kind{"step", PhaseImprove} }
func (*Score) kind() kind     { return kind{"score", PhaseOrder} }
func (*Judged) kind() kind    { return kind{"judged", PhaseResult} }
func (*Revise) kind() kind    { return kind{"revise", PhaseScope} }
func (*Update) kind() kind    { return kind{"update", PhaseUtil} }
func (*Tally) kind() kind     { return kind{"tally", PhaseResult} }

var emptyMessages = map[string]func() Message{
	"hello":     func() Message { return new(Hello) },
	"wave":      func() Message { return new(Wave) },
	"echo":      func() Message { return new(Echo) },
	"domain":    func() Message { return new(Domain) },
	"settled":   func() Message { return new(Settled) },
	"layer":     func() Message { return new(Layer) },
	"layered":   func() Message { return new(Layered) },
	"place":     func() Message { return new(Place) },
	"visit":     func() Message { return new(Visit) },
	"return":    func() Message { return new(Return) },
	"survey":    func() Message { return new(Survey) },
	"shape":     func() Message { return new(Shape) },
	"plan":      func() Message { return new(Plan) },
	"cluster":   func() Message { return new(Cluster) },
	"climb":     func() Message { return new(Climb) },
	"ancestors": func() Message { return new(Ancestors) },
	"next":      func() Message { return new(Next) },
	"reach":     func() Message { return new(Reach) },
	"across":    func() Message { return new(Across) },
	"scope":     func() Message { return new(Scope) },
	"frame":     func() Message { return new(Frame) },
	"util":      func() Message { return new(Util) },
	"recall":    func() Message { return new(Recall) },
	"query":     func() Message { return new(Query) },
	"answer":    func() Message { return new(Answer) },
	"value":     func() Message { return new(Value) },
	"total":     func() Message { return new(Total) },
	"result":    func() Message { return new(Result) },
	"halt":      func() Message { return new(Halt) },
	"order":     func() Message { return new(Order) },
	"report":    func() Message { return new(Report) },
	"exhausted": func() Message { return new(Exhausted) },
	"move":      func() Message { return new(Move) },
	"belief":    func() Message { return new(Belief) },
	"shift":     func() Message { return new(Shift) },
	"piece":     func() Message { return new(Piece) },
	"options":   func() Message { return new(Options) },
	"choice":    func() Message { return new(Choice) },
	"moved":     func() Message { return new(Moved) },
	"noted":     func() Message { return new(Noted) },
	"improved":  func() Message { return new(Improved) },
	"begin":     func() Message { return new(Begin) },
	"step":      func() Message { return new(Step) },
	"score":     func() Message { return new(Score) },
	"judged":    func() Message { return new(Judged) },
	"revise":    func() Message { return new(Revise) },
	"update":    func() Message { return new(Update) },
	"tally":     func() Message { return new(Tally) },
}
