objective: min
domains:
  level: {values: [0 .. 3]}
variables:
  desk: {domain: level, cost_function: 2 * desk}
  wall: {domain: level, cost_function: 3 * wall}
constraints:
  bright: {type: intention, function: 10 * abs(desk + wall - 4)}
