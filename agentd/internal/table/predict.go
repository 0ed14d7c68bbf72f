package table

// PredictMemory returns the bytes that one process needs for UTIL messages of so many bytes in all, and in the largest.
// Nodes that forget keep half a budget's worth of them, or one node's inputs. Others keep all for the VALUE phase.
func PredictMemory(all, largest float64, budget int64, forgets bool) float64 {
	inFlight, kept := Copies*largest, all
	if forgets {
		kept = min(all, max(float64(budget/2), inFlight))
	}
	return kept + inFlight
}
