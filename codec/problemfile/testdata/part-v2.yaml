# One part of a problem, for `cecdpop agent`. A constraint on a neighbour's variable must stay the same in both parts.
part_version: 2
sums: totals
part_of: [garage]
name: depot
objective: min

domains:
  d1: {values: [0 .. 5]}
  d2: {values: [idle, hot]}

variables:
  car: {domain: d1, agent: garage}
  washer: {domain: d2, agent: cellar}

external_variables:
  sun: {domain: d1, initial_value: 2}

constraints:
  fuse:
    type: sum
    terms:
      washer: 0 7
      car: 0*3 11*3
      sun: 0..-10*6
    steps:
      -10: 0
      14: .inf
  wear:
    type: sum
    terms:
      car: 0..10*6
      washer: 0 4
    steps:
      0: {cost: 4.5, count: 8, every: 2, rise: -2.5, bend: 1}
