package bucket

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
)

// joiner eliminates variables from tables exactly, leaving out the rows that break a filter.
type joiner struct {
	*Engine
	filters []*table.Table
	meter   *phase.Meter
}

func (j joiner) join(tables []*table.Table) table.Join {
	return table.Join{Tables: tables, Dense: !j.Prunes, Memory: j.store}
}

// eliminateAll returns one table over the cluster's separator.
func (j joiner) eliminateAll(cluster *model.Cluster, tables []*table.Table) (util []*table.Table, err error) {
	for place := len(cluster.Variables) - 1; place > cluster.Width; place-- {
		if tables, err = j.eliminateOne(place, tables); err != nil {
			return nil, err
		}
	}
	applicable, _ := covered(j.filters, table.Union(tables...))
	join := j.join(slices.Concat(tables, applicable))
	var result *table.Table
	if slices.ContainsFunc(tables, func(t *table.Table) bool { return t.Ends(cluster.Width) }) {
		result, err = j.eliminateCounted(join, len(cluster.Variables[cluster.Width].Values))
	} else {
		result, err = j.sumCounted(join)
	}
	if err != nil {
		return nil, err
	}
	return []*table.Table{result}, nil
}

// eliminateOne replaces the tables that end in a variable, and all others within their scope, by their projection.
func (j joiner) eliminateOne(place int, tables []*table.Table) ([]*table.Table, error) {
	bucket, _ := bucketOf(place, tables)
	if len(bucket) == 0 {
		return tables, nil
	}
	scope := table.Union(bucket...)
	within, others := covered(tables, scope)
	applicable, _ := covered(j.filters, scope)
	projection, err := j.eliminateCounted(j.join(append(within, applicable...)), scope[len(scope)-1].Size)
	return append(others, projection), err
}

// chooseBest completes a context that fixes the separator. It eliminates the other variables from the last to the
// second, and then chooses them from the first on.
func (j joiner) chooseBest(cluster *model.Cluster, tables []*table.Table, context model.Context) (err error) {
	buckets := make([][]*table.Table, len(cluster.Variables)-cluster.Width)
	for place := len(cluster.Variables) - 1; place >= cluster.Width; place-- {
		buckets[place-cluster.Width], _ = bucketOf(place, tables)
		if place > cluster.Width {
			if tables, err = j.eliminateOne(place, tables); err != nil {
				return err
			}
		}
	}
	for i, bucket := range buckets {
		place, best, lowest := cluster.Width+i, 0, int64(table.Infinite)
		for rank := range cluster.Variables[place].Values {
			context[place] = rank
			if cost := costAt(bucket, context); cost < lowest {
				best, lowest = rank, cost
			}
		}
		context[place] = best
		j.meter.Count(float64(len(cluster.Variables[place].Values) * len(bucket)))
	}
	return nil
}

func costAt(tables []*table.Table, context model.Context) (sum int64) {
	for _, t := range tables {
		cost := t.At(context)
		if cost == table.Infinite {
			return cost
		}
		sum += cost
	}
	return sum
}

// bucketOf returns the tables whose last variable is at a place, and the others.
func bucketOf(place int, tables []*table.Table) (bucket, others []*table.Table) {
	for _, t := range tables {
		if t.Ends(place) {
			bucket = append(bucket, t)
		} else {
			others = append(others, t)
		}
	}
	return bucket, others
}

// covered returns the tables whose variables are all within scope, and the others.
func covered(tables []*table.Table, scope []table.Dimension) (within, others []*table.Table) {
	for _, t := range tables {
		if table.Covers(scope, t.Scope()) {
			within = append(within, t)
		} else {
			others = append(others, t)
		}
	}
	return within, others
}
