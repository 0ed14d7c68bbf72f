# Eight radio links in a valley each need a channel. Links on one mast must be at least three channels
# apart, and links whose beams cross at least two. Distant links only disturb each other a little.
# Higher channels cost more to license.
name: radio links
objective: min

domains:
  channel: {values: [1 .. 8]}

variables:
  harbour: {domain: channel, cost_function: 3 * harbour}
  airfield: {domain: channel, cost_function: 4 * airfield}
  hospital: {domain: channel, cost_function: 2 * hospital}
  school: {domain: channel, cost_function: school}
  quarry: {domain: channel, cost_function: quarry}
  dam: {domain: channel, cost_function: 2 * dam}
  farm: {domain: channel, cost_function: farm}
  summit: {domain: channel, cost_function: 3 * summit}

constraints:
  town_mast:
    type: intention
    function: |
      channels = sorted([harbour, hospital, school])
      if channels[1] - channels[0] < 3 or channels[2] - channels[1] < 3:
          return float('inf')
      return 0
  ridge_mast: {type: intention, function: "0 if abs(summit - dam) >= 3 else float('inf')"}
  plain_mast: {type: intention, function: "0 if abs(airfield - farm) >= 3 else float('inf')"}

  over_the_bay: {type: intention, function: "0 if abs(harbour - airfield) >= 2 else float('inf')"}
  over_the_river: {type: intention, function: "0 if abs(hospital - dam) >= 2 else float('inf')"}
  over_the_pass: {type: intention, function: "0 if abs(quarry - summit) >= 2 else float('inf')"}
  over_the_fields: {type: intention, function: "0 if abs(farm - quarry) >= 2 else float('inf')"}

  summit_harbour: {type: intention, function: "6 * max(0, 2 - abs(summit - harbour))"}
  summit_airfield: {type: intention, function: "5 * max(0, 2 - abs(summit - airfield))"}
  school_farm: {type: intention, function: "3 * max(0, 2 - abs(school - farm))"}

  # A weather radar near the airfield uses channel 1, and spills into 2.
  radar:
    type: extensional
    variables: airfield
    values:
      .inf: 1
      7: 2

agents: [harbour, airfield, hospital, school, quarry, dam, farm, summit]
