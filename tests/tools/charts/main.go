// Command charts draws the experiments' points.csv, as one PNG beside it for each experiment and kind of instance.
package main

import (
	"encoding/csv"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strconv"
)

// record is a line of points.csv, by column name.
type record map[string]string

// number is false for an empty cell.
func (r record) number(column string) (float64, bool) {
	value, err := strconv.ParseFloat(r[column], 64)
	return value, err == nil
}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: charts POINTS.csv")
	}
	if err := run(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func run(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	lines, err := csv.NewReader(file).ReadAll()
	err = errors.Join(err, file.Close())
	if err != nil {
		return err
	}
	if len(lines) < 2 {
		return fmt.Errorf("%s has no points", path)
	}
	charts := map[string][]record{}
	for _, line := range lines[1:] {
		point := record{}
		for i, column := range lines[0] {
			point[column] = line[i]
		}
		name := filepath.Base(point["experiment"] + "-" + point["instances"] + ".png")
		charts[name] = append(charts[name], point)
	}
	for name, points := range charts {
		if err := drawChart(filepath.Join(filepath.Dir(path), name), points); err != nil {
			return err
		}
	}
	return nil
}
