# The four-level mast at Razdrto, Slovenia, of a study of the Bora wind: Atmosphere 10, 601 (2019).
#
# It shows a wind profile fitted to every ten-minute record, and several instruments on one RS-485 bus.
# The site, heights and constants are the paper's. It does not name its instruments: these are a choice.
version: 1
station:
  id: razdrto
  name: Razdrto
  latitude: 45.75
  longitude: 14.05
  elevation: 600
  timezone: Europe/Ljubljana

instruments:
  # Those that name one port share it, and are asked one at a time. Give each its own address first.
  cup20: {driver: dfrobot-sen0483, port: &bus /dev/ttyUSB0, address: 1, every: 1s}
  cup31: {driver: dfrobot-sen0483, port: *bus, address: 2, every: 1s}
  cup40: {driver: dfrobot-sen0483, port: *bus, address: 3, every: 1s}
  cup42: {driver: dfrobot-sen0483, port: *bus, address: 4, every: 1s}
  vane: {driver: dfrobot-sen0482-v2, port: *bus, address: 5, every: 1s}
  probe: {driver: vaisala-hmp110, port: /dev/ttyUSB1, every: 10s}

channels:
  ws20: {from: cup20.speed, quantity: wind_speed, height: 20}
  ws31: {from: cup31.speed, quantity: wind_speed, height: 31}
  ws40: {from: cup40.speed, quantity: wind_speed, height: 40}
  ws42: {from: cup42.speed, quantity: wind_speed, height: 41.7}
  wd41: {from: vane.direction, quantity: wind_direction, height: 40.9, speed: ws40}
  t41: {from: probe.temperature, quantity: temperature, height: 40.9}

derived:
  shear: {type: profile, table: min10, speeds: [ws20, ws31, ws40, ws42], kappa: 0.41}
  bora:  # the paper's definition of an episode, which it tests at the lowest cup
    type: episode
    table: min10
    speed: ws20
    direction: wd41
    sector: [0, 90]
    min_speed: 7
    mean_speed: 10
    duration: 12h
    profile: shear
