package node

import (
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// forecaster builds a subtree's forecast from those of its children.
type forecaster struct {
	codec.Forecast
	children int
}

func (f *forecaster) add(child codec.Forecast) {
	f.children++
	f.Height = max(f.Height, child.Height+1)
	f.Load, f.Peak = addCapped(f.Load, child.Load), max(f.Peak, child.Peak)
}

// finish adds a node whose UTIL message has so many cells.
func (f *forecaster) finish(cells float64) codec.Forecast {
	bytes := cells * table.UsualCellBytes
	waiting := float64(min(f.children, table.Copies)) // children's tables with one scope are added up as they come
	return codec.Forecast{Height: f.Height, Load: addCapped(f.Load, capped(bytes)), Peak: max(f.Peak, capped(bytes*(table.Copies+waiting)))}
}

func capped(size float64) int64 { return int64(min(size, dcop.MaxTotal)) }
