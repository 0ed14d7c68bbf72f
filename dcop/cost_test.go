package dcop

import (
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestCostsAddAndScaleLikeRationals(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		var total Cost
		want := new(big.Rat)
		for range 3 {
			text := fmt.Sprintf("%s%d.%06d", []string{"", "-"}[random.IntN(2)], random.Int64N(1e11)>>random.IntN(40), random.IntN(1e6))
			cost, err := ParseCost(text)
			term, _ := new(big.Rat).SetString(text)
			if err != nil || Unscale(cost.Scale(6), 6) != cost || cost.Neg().Add(cost) != (Cost{}) {
				t.Fatalf("%s: %v, %v", text, cost, err)
			}
			total = total.Add(cost)
			want.Add(want, term)
		}
		if got, _ := new(big.Rat).SetString(total.String()); got.Cmp(want) != 0 || total.Compare(Cost{}) != want.Sign() {
			t.Fatalf("got %s, want %s", total, want.FloatString(6))
		}
	}
}

func TestDecimalDropsFloatingPointNoise(t *testing.T) {
	seven := 0.7
	for f, want := range map[float64]string{
		seven * 3: "2.1", -0.1: "-0.1", 8000000000001: "8000000000001", 1e-12: "0.000000000001",
		123456789012345.5: "123456789012345.5", math.Inf(-1): "forbidden",
	} {
		if got, err := Decimal(f); err != nil || got.String() != want {
			t.Errorf("%v gives %s (%v), want %s", f, got, err, want)
		}
	}
	for _, f := range []float64{math.NaN(), 1e19, -1e300} {
		if _, err := Decimal(f); err == nil {
			t.Errorf("%v was accepted", f)
		}
	}
	for _, text := range []string{"", ".", "-", "1.2.3", "1x2", "--1", "99999999999999999999", "1e400"} {
		if cost, err := ParseCost(text); err == nil {
			t.Errorf("%q was read as %s", text, cost)
		}
	}
}

func TestValuesAndCostsKeepTheirTypeInJSON(t *testing.T) {
	type document struct {
		Values [5]Value
		Costs  [3]Cost
	}
	before := document{[5]Value{Int(1), Float(1), Text("1"), Bool(true), Float(1e21)}, [3]Cost{Whole(1<<60 + 1), Unscale(-25, 2), Forbidden()}}
	data, err := json.Marshal(before)
	if want := `{"Values":[1,1.0,"1",true,1e+21],"Costs":[1152921504606846977,-0.25,"forbidden"]}`; err != nil || string(data) != want {
		t.Fatalf("got %s, %v", data, err)
	}
	var after document
	if err := json.Unmarshal(data, &after); err != nil || after != before {
		t.Fatalf("read back %v, %v", after, err)
	}
}
