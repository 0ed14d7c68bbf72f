# Joins examples/chargers.yaml to an MQTT broker. See docs/bridge.md.
bridge_version: 1

sensors:
  # A Tasmota meter reports the watts that the rest of the building takes of a 200 kW feeder.
  # 20 kW are kept back, since a reading counts as the nearest value, which may be up to 18 kW higher.
  feeder:
    topic: tele/building/SENSOR
    field: ENERGY.Power
    scale: -0.001
    offset: 180

status: depot/status

variables:
  car01: &charger
    topic: depot/{{name}}/set
    payload: '{"limit_kw": {{value}}}'
    retain: true
  car02: *charger
  car03: *charger
  car04: *charger
  car05: *charger
  car06: *charger
  car07: *charger
  car08: *charger
  car09: *charger
  car10: *charger
  car11: *charger
  car12: *charger
  car13: *charger
  car14: *charger
  car15: *charger
  car16: *charger
  car17: *charger
  car18: *charger
  car19: *charger
  car20: *charger
  car21: *charger
  car22: *charger
  car23: *charger
  car24: *charger
  car25: *charger
  car26: *charger
  car27: *charger
  car28: *charger
  car29: *charger
  car30: *charger
