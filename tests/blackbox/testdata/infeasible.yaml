name: circular order
objective: min
domains:
  ranks: {values: [1 .. 3]}
variables:
  rock: {domain: ranks}
  paper: {domain: ranks}
  scissors: {domain: ranks}
constraints:
  wraps: {type: intention, function: "0 if paper > rock else float('inf')"}
  cuts: {type: intention, function: "0 if scissors > paper else float('inf')"}
  blunts: {type: intention, function: "0 if rock > scissors else float('inf')"}
