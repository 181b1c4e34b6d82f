# The station of `daqd demo`, which writes this file anew at every start. Every instrument is simulated.
version: 1
station: {id: demo, name: Simulated mast, latitude: 35, longitude: 0, elevation: 70}

instruments:
  cups:  # a pulse counter that sends by itself
    port: <cups>
    every: 1s
    driver: {protocol: text, separator: ",", fields: [hz2, hz5, hz10, hz20]}
  sonic: {driver: gill-polar, port: <sonic>, every: 2s}
  sonic3:  # a three-axis sonic
    port: <sonic3>
    every: 200ms
    driver: {protocol: text, separator: ",", fields: [u, v, w, sonic_temperature]}
  barometer:  # polled with text
    port: <barometer>
    every: 5s
    driver: {protocol: text, request: "SEND\r", pattern: 'P= (?P<pressure>\S+) hPa'}
  # Four Modbus instruments on one RS-485 bus.
  vane: {driver: dfrobot-sen0482-v2, every: 2s, <<: &bus {port: <rs485>, baud: 19200, format: 8N1}}
  probe2: {driver: vaisala-hmp110, address: 240, every: 5s, <<: *bus}
  probe10: {driver: vaisala-hmp110, address: 241, every: 5s, <<: *bus}
  pyranometer: {driver: kipp-zonen-smp, every: 5s, <<: *bus}

channels:
  ws2: {from: cups.hz2, quantity: wind_speed, height: 2, calibration: &cup {slope: 0.62, offset: 0.27}}
  ws5: {from: cups.hz5, quantity: wind_speed, height: 5, calibration: *cup}
  ws10: {from: cups.hz10, quantity: wind_speed, height: 10, calibration: *cup}
  ws20: {from: cups.hz20, quantity: wind_speed, height: 20, calibration: *cup}
  ws40: {from: sonic.speed, quantity: wind_speed, height: 40}
  wd10: {from: vane.direction, quantity: wind_direction, height: 10, speed: ws10}
  wd40: {from: sonic.direction, quantity: wind_direction, height: 40, speed: ws40}
  u: {from: sonic3.u, quantity: wind_component, height: 10}
  v: {from: sonic3.v, quantity: wind_component, height: 10}
  w: {from: sonic3.w, quantity: wind_component, height: 10}
  t2: {from: probe2.temperature, quantity: temperature, height: 2}
  t10: {from: probe10.temperature, quantity: temperature, height: 10}
  ts: {from: sonic3.sonic_temperature, quantity: temperature, height: 10, qc: {compare: false}}
  rh2: {from: probe2.humidity, quantity: humidity, height: 2}
  rh10: {from: probe10.humidity, quantity: humidity, height: 10}
  p: {from: barometer.pressure, quantity: pressure, height: 2}
  sun: {from: pyranometer.irradiance, quantity: irradiance, height: 2}

derived:
  shear: {type: profile, table: min10, speeds: [ws2, ws5, ws10, ws20, ws40], displacement: 0.1, min_speed: 1}
  stab: {type: stability, table: run30, speeds: [ws2, ws10], temperatures: [t2, t10], displacement: 0.1}
  eddy: {type: flux, table: run30, u: u, v: v, w: w, temperature: ts, pressure: p, bearing: 0, displacement: 0.1}
  hub:
    type: extrapolate
    table: run30
    speed: ws20
    height: 60
    method: similarity
    stability: stab
    displacement: 0.1
    roughness: 0.03
  veer: {type: veer, table: min10, directions: [wd10, wd40]}
  air: {type: air, table: min10, temperature: t2, pressure: p, humidity: rh2}
  wind_power: {type: power_density, table: min10, speed: ws40, density: air}
  turbine:
    type: power
    table: min10
    speed: ws40
    density: air
    cut_in: 3
    rated_speed: 11.2
    cut_out: 24
    rated_power: 2050
  westerly:
    type: episode
    table: min10
    speed: ws40
    direction: wd40
    sector: [190, 330]
    min_speed: 7
    mean_speed: 7.3
    duration: 2h
    profile: shear
  sky: {type: clear_sky, table: min10, irradiance: sun}
  solar: {type: solar, table: day, irradiance: sun, temperature: t2}
