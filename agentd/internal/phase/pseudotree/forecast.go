package pseudotree

import (
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// Forecaster builds a subtree's forecast from those of its children.
type Forecaster struct {
	below    codec.Forecast
	children int
}

// Add takes a child's forecast.
func (f *Forecaster) Add(child codec.Forecast) {
	f.children++
	f.below.Height = max(f.below.Height, child.Height+1)
	f.below.Load, f.below.Peak = model.AddCapped(f.below.Load, child.Load), max(f.below.Peak, child.Peak)
}

// Finish adds the node itself, whose UTIL message has so many cells.
func (f *Forecaster) Finish(cells float64) codec.Forecast {
	bytes := cells * table.UsualCellBytes
	waiting := float64(min(f.children, table.Copies)) // children's tables with one scope are added up as they come
	return codec.Forecast{
		Height: f.below.Height,
		Load:   model.AddCapped(f.below.Load, model.Capped(bytes)),
		Peak:   max(f.below.Peak, model.Capped(bytes*(table.Copies+waiting))),
	}
}
