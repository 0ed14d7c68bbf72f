package host

const (
	// handOver is how many messages pass between two goroutines at a time, and handOvers how many such lots may wait.
	handOver  = 64
	handOvers = 16
)

// spareLots keeps the lots that two goroutines are done with. New ones would be a sixth of all that a message allocates.
type spareLots[T any] chan []T

// newSpareLots has room for the lots that wait, and for the one that each goroutine holds.
func newSpareLots[T any]() spareLots[T] { return make(chan []T, handOvers+2) }

// take returns an empty lot.
func (s spareLots[T]) take() []T {
	select {
	case lot := <-s:
		return lot
	default:
		return make([]T, 0, handOver)
	}
}

func (s spareLots[T]) giveBack(lot []T) {
	clear(lot)
	select {
	case s <- lot[:0]:
	default:
	}
}
