# Every key of version 1. Later releases must read this file as it is.
bridge_version: 1

sensors:
  room: {topic: zigbee2mqtt/Küche Fenster, field: temperature}
  window: {topic: zigbee2mqtt/Küche Fenster, field: contact, values: {true: shut, false: open}}
  headroom: {topic: tele/meter/SENSOR, field: ENERGY.Power.1, scale: -0.001, offset: 11}
  dust: {topic: tele/air/SENSOR, field: [SDS0X1, PM2.5]}
  away: homeassistant/input_boolean/{{name}}/state

variables:
  lamp: &light
    topic: zigbee2mqtt/{{name}}/set
    payload: '{"brightness": {{value}}, "transition": 2}'
    values: {1: 127, 2: 254}
  porch: {<<: *light, qos: 0}
  plug: {topic: zigbee2mqtt/plug/set, payload: '{"state": {{ value }}}', values: {true: ON, false: OFF}}
  pump: {topic: cmnd/pump/POWER, values: {true: ON, false: OFF}, retain: true, qos: 2}
  fan: {topic: cmnd/fan/Backlog, payload: 'Power ON; FanSpeed {{value}}'}
  scene: {topic: 'home/scene/{{value}}', payload: ''}
  sign: {topic: home/sign, payload: '{"text": "{{name}} says \"{{value}}\"", "raw": {{value}}}'}
  mode: home/mode/set

status: {topic: home/cecdpop/status}
