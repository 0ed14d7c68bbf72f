# Thirty cars charge overnight under one feeder. Each takes 0, 3.7, 7.4 or 11 kW.
# A car that must leave soon, or has a low battery, pays more for each kW that it goes without.
name: chargers
objective: min

domains:
  power: {values: [0, 3.7, 7.4, 11]}
  headroom: {values: [60, 90, 120, 150]}

external_variables:
  # The kW that the rest of the building leaves for the cars.
  feeder: {domain: headroom, initial_value: 120}

variables:
  car01: {domain: power, cost_function: 5 * (11 - car01) ** 2}
  car02: {domain: power, cost_function: 2 * (11 - car02) ** 2}
  car03: {domain: power, cost_function: 8 * (11 - car03) ** 2}
  car04: {domain: power, cost_function: 1 * (11 - car04) ** 2}
  car05: {domain: power, cost_function: 3 * (11 - car05) ** 2}
  car06: {domain: power, cost_function: 9 * (11 - car06) ** 2}
  car07: {domain: power, cost_function: 2 * (11 - car07) ** 2}
  car08: {domain: power, cost_function: 4 * (11 - car08) ** 2}
  car09: {domain: power, cost_function: 7 * (11 - car09) ** 2}
  car10: {domain: power, cost_function: 1 * (11 - car10) ** 2}
  car11: {domain: power, cost_function: 6 * (11 - car11) ** 2}
  car12: {domain: power, cost_function: 3 * (11 - car12) ** 2}
  car13: {domain: power, cost_function: 2 * (11 - car13) ** 2}
  car14: {domain: power, cost_function: 8 * (11 - car14) ** 2}
  car15: {domain: power, cost_function: 4 * (11 - car15) ** 2}
  car16: {domain: power, cost_function: 1 * (11 - car16) ** 2}
  car17: {domain: power, cost_function: 5 * (11 - car17) ** 2}
  car18: {domain: power, cost_function: 3 * (11 - car18) ** 2}
  car19: {domain: power, cost_function: 9 * (11 - car19) ** 2}
  car20: {domain: power, cost_function: 2 * (11 - car20) ** 2}
  car21: {domain: power, cost_function: 6 * (11 - car21) ** 2}
  car22: {domain: power, cost_function: 1 * (11 - car22) ** 2}
  car23: {domain: power, cost_function: 4 * (11 - car23) ** 2}
  car24: {domain: power, cost_function: 7 * (11 - car24) ** 2}
  car25: {domain: power, cost_function: 2 * (11 - car25) ** 2}
  car26: {domain: power, cost_function: 3 * (11 - car26) ** 2}
  car27: {domain: power, cost_function: 5 * (11 - car27) ** 2}
  car28: {domain: power, cost_function: 1 * (11 - car28) ** 2}
  car29: {domain: power, cost_function: 8 * (11 - car29) ** 2}
  car30: {domain: power, cost_function: 2 * (11 - car30) ** 2}

constraints:
  # As a table, this would have 4^30 cells for each reading. It is kept as a sum.
  feeder_limit:
    type: intention
    function: |
      load = sum([
          car01, car02, car03, car04, car05, car06, car07, car08, car09, car10,
          car11, car12, car13, car14, car15, car16, car17, car18, car19, car20,
          car21, car22, car23, car24, car25, car26, car27, car28, car29, car30,
      ])
      return 0 if load <= feeder else float('inf')

  # The six bays by the gate also share a cable.
  gate_cable:
    type: intention
    function: 0 if car01 + car02 + car03 + car04 + car05 + car06 <= 25 else float('inf')
