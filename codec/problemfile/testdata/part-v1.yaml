# One part of a problem, for `cecdpop agent`. A constraint on a neighbour's variable must stay the same in both parts.
part_version: 1
part_of: [hall]
name: "small home"
objective: max
cutoff: -100

domains:
  d1: {values: [0 .. 2]}
  d2: {values: ["off", "half open"]}
  d3: {values: [false, true]}

variables:
  lamp: {domain: d1, agent: hall}
  blind: {domain: d2, agent: window}
  fan: {domain: d3, agent: attic}

external_variables:
  dark: {domain: d3, initial_value: true}

constraints:
  comfort:
    type: extensional
    variables: [lamp, blind]
    default: 0
    values:
      0.000000000000000001: "1 'off'"
      2.5: "0 'half open' | 2 'off'"
  night:
    type: extensional
    variables: [dark, lamp]
    default: -1
    values:
      -.inf: True 0
  rent:
    type: extensional
    variables: []
    default: -3

# Ties price nothing. They join separate pieces of the problem, so that each agent learns the total.
ties:
  - [lamp, fan]
