# Three lamps and a blind keep a living room as bright as it should be, with the least electricity.
# Sensors report the daylight, the wind and what the people are doing. See docs/tutorial.md.
name: smart home
objective: min

domains:
  level: {values: [0 .. 4]}
  opening: {values: [open, half, closed]}
  activities: {values: [away, relax, read, film]}
  winds: {values: [calm, storm]}

variables:
  ceiling: {domain: level, cost_function: 2 * ceiling}
  floor_lamp: {domain: level, cost_function: 1.5 * floor_lamp}
  hall_lamp: {domain: level, cost_function: 0.5 * hall_lamp}
  blind: {domain: opening}

external_variables:
  daylight: {domain: level, initial_value: 4}
  activity: {domain: activities, initial_value: relax}
  wind: {domain: winds, initial_value: calm}

constraints:
  brightness:
    type: intention
    function: |
      if activity == 'away':
        return 0
      sun = 2 * daylight if blind == 'open' else daylight if blind == 'half' else 0
      wanted = 8 if activity == 'read' else 4 if activity == 'relax' else 1
      return 5 * abs(sun + 2 * ceiling + floor_lamp - wanted)

  # The eyes should not have to adjust on the way to the hall.
  contrast:
    type: intention
    function: 0.75 * abs(ceiling - hall_lamp)

  view:
    type: extensional
    variables: blind
    values: {0: open, 1: half, 2: closed}

  # An infinite cost is a hard rule.
  storm_safety:
    type: intention
    function: float('inf') if wind == 'storm' and blind != 'open' else 0

  dark_screen:
    type: intention
    function: float('inf') if activity == 'film' and blind != 'closed' else 0
