# The problem that `helm test` solves. Four radios that all hear each other need different channels.
# The dearest transmitter takes the lowest: d=1, c=2, b=3, a=4 costs 4 + 6 + 6 + 4 = 20.
name: four radios
objective: min

domains:
  channel: {values: [1, 2, 3, 4]}

variables:
  a: {domain: channel, cost_function: 1 * a}
  b: {domain: channel, cost_function: 2 * b}
  c: {domain: channel, cost_function: 3 * c}
  d: {domain: channel, cost_function: 4 * d}

constraints:
  ab: {type: intention, function: "float('inf') if a == b else 0"}
  ac: {type: intention, function: "float('inf') if a == c else 0"}
  ad: {type: intention, function: "float('inf') if a == d else 0"}
  bc: {type: intention, function: "float('inf') if b == c else 0"}
  bd: {type: intention, function: "float('inf') if b == d else 0"}
  cd: {type: intention, function: "float('inf') if c == d else 0"}
