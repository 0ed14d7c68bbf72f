# Four regions, three colours. Neighbours must differ, and each region has its own taste.
name: coloring
objective: min

domains:
  colour: {values: [red, green, blue]}

variables:
  north: {domain: colour, cost_function: "0 if north == 'red' else 2"}
  east: {domain: colour, cost_function: "0 if east == 'red' else 1"}
  south: {domain: colour, cost_function: "0 if south == 'green' else 1.5"}
  west: {domain: colour, cost_function: "{'red': 0, 'green': 0.5, 'blue': 3}[west]"}

constraints:
  north_east: {type: intention, function: "0 if north != east else float('inf')"}
  east_south: {type: intention, function: "0 if east != south else float('inf')"}
  south_west: {type: intention, function: "0 if south != west else float('inf')"}
  west_north: {type: intention, function: "0 if west != north else float('inf')"}
  north_south:
    type: extensional
    variables: [north, south]
    values:
      .inf: red red | green green | blue blue

agents: [north, east, south, west]
