name: triangle
objective: min
domains:
  tones: {values: [warm, cold]}
  levels: {values: [1 .. 3]}
  switch: {values: [true, false]}
variables:
  hall: {domain: tones}
  desk: {domain: levels}
  fan: {domain: switch}
constraints:
  mood: {type: intention, function: "abs(desk - 2) + (0.5 if hall == 'warm' else 3)"}
  heat: {type: intention, function: "1 if fan else 2 * desk"}
  draught: {type: intention, function: "float('inf') if fan and hall == 'cold' else 1"}
