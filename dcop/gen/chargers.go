package gen

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

// Chargers describes cars that each choose the slot in which to start charging, at 4, 7, 11 or 22 kW for up to half of
// the slots. A car pays each slot's tariff, from 5 to 30, for each kW, and from 0 to 20 for each slot that it waits.
// In each slot, a sum limits the kW of all cars. The total is minimised.
type Chargers struct {
	Cars, Slots int
	// Headroom is the share by which the limit passes the mean load. A planted problem's is raised to fit its solution.
	Headroom  float64
	Seed      uint64
	Unplanted bool
}

type car struct{ power, length int }

func (c car) draws(start, slot int) int {
	if start <= slot && slot < start+c.length {
		return c.power
	}
	return 0
}

// Generate returns the problem, or says which setting is out of range.
func (c Chargers) Generate() (*dcop.Problem, error) {
	const lowestTariff, tariffRange, mostImpatience, mostHeadroom = 5, 26, 20, 100
	err := errors.Join(
		checkRange("Cars", "the number of cars", c.Cars, 1, maxVariables),
		checkRange("Slots", "the number of slots", c.Slots, 1, maxDomain),
		checkRange("Headroom", "the headroom", c.Headroom, 0, mostHeadroom),
	)
	if err == nil {
		err = checkSize(int64(c.Cars), c.Slots*c.Slots)
	}
	if err != nil {
		return nil, err
	}
	problem, d := newProblem(fmt.Sprintf("chargers-%d", c.Seed), dcop.Minimize, "car", c.Cars, c.Slots), newDice(c.Seed)
	tariffs, cars, all, energy := d.several(c.Slots, tariffRange), make([]car, c.Cars), make([]int, c.Cars), 0
	for i := range cars {
		cars[i], all[i] = car{power: []int{4, 7, 11, 22}[d.below(4)], length: 1 + d.below((c.Slots+1)/2)}, i
		energy += cars[i].power * cars[i].length
		starts, impatience := c.Slots-cars[i].length+1, d.below(mostImpatience+1)
		problem.Variables[i].Domain = problem.Variables[i].Domain[:starts]
		constrain(problem, "bill", tabulate(func(start []int) dcop.Cost {
			bill := impatience * start[0]
			for slot, tariff := range tariffs {
				bill += (lowestTariff + tariff) * cars[i].draws(start[0], slot)
			}
			return dcop.Whole(int64(bill))
		}, starts), i)
	}
	limit := int(share(1+c.Headroom, int64(energy))) / c.Slots
	if !c.Unplanted {
		limit = max(limit, evenPeak(cars, c.Slots))
	}
	for slot := range c.Slots {
		draws := func(i int, start dcop.Value) float64 { return float64(cars[i].draws(int(start.Int()), slot)) }
		if err := problem.AddLimit(fmt.Sprint("feeder_", slot), all, draws, math.Inf(-1), float64(limit)); err != nil {
			return nil, err
		}
	}
	return problem, nil
}

// evenPeak returns the highest load if each car in turn starts where the load so far is lowest.
func evenPeak(cars []car, slots int) int {
	loads := make([]int, slots)
	for _, c := range cars {
		best := loads[:c.length]
		for start := 1; start+c.length <= slots; start++ {
			if stretch := loads[start : start+c.length]; slices.Max(stretch) < slices.Max(best) {
				best = stretch
			}
		}
		for slot := range best {
			best[slot] += c.power
		}
	}
	return slices.Max(loads)
}
